import { dot, total } from '../math/linear.js';
import { topPositions } from '../math/search.js';
import { solveLeaning } from './affinity.js';
import type { Events, Model } from './model.js';
import { fromUnit } from './task.js';
import { solveTaste, targetOf, valueOf } from './taste.js';

/** What one history and one model say about each row. It reads both and sends nothing. */
export class Advisor {
  private readonly taste: Float64Array;
  private readonly leaning: Float64Array;
  private readonly ownMean: number;

  constructor(
    private readonly model: Model,
    private readonly events: Events,
  ) {
    this.taste = solveTaste(model, events);
    this.leaning = solveLeaning(model, events);
    this.ownMean = events.values.length > 0 ? targetOf(model, total(events.values) / events.values.length) : 0;
  }

  /** The expected rating or, for a model of clicks or counts, the score. */
  predict(row: number): number {
    return this.model.feedback === 'ratings' ? fromUnit(this.model.scale, this.value(row)) : this.score(row);
  }

  score(row: number): number {
    const { valueWeight, popularity, lift, reach } = this.model.ranking;
    // An unlisted item is taken to be as rare as the last one.
    const base = popularity.length > 0 ? popularity[Math.min(row, popularity.length - 1)] : 0;
    const affinity = row < reach.length ? reach[row] * dot(this.leaning, lift, row * this.leaning.length) : 0;
    return base + affinity + (valueWeight && valueWeight * this.value(row));
  }

  /** The best rows, leaving out the user's own and those in `excluded`. */
  top(count: number, excluded: Iterable<number> = []): number[] {
    const scores = new Float64Array(this.model.items.length);
    for (let row = 0; row < scores.length; row++) scores[row] = this.score(row);
    for (const row of this.events.rows) scores[row] = -Infinity;
    for (const row of excluded) scores[row] = -Infinity;
    return topPositions(scores, count);
  }

  private value(row: number): number {
    const { model } = this;
    return model.ownMeanOutside && row === model.items.length ? this.ownMean : valueOf(model, this.taste, row);
  }
}
