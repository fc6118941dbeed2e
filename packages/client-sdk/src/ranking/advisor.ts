import { total } from '../../../shared/math/linear.js';
import { topPositions } from '../../../shared/math/search.js';
import type { Events, Model } from '../../../shared/recipes/model.js';
import { fromUnit } from '../../../shared/recipes/task.js';
import { solveTaste, targetOf, valueOf } from '../../../shared/recipes/taste.js';

/** What one history and one model say about each row. It reads both and sends nothing. */
export class Advisor {
  private readonly taste: Float64Array;

  constructor(
    private readonly model: Model,
    private readonly events: Events,
  ) {
    this.taste = solveTaste(model, events);
  }

  predict(row: number): number {
    return fromUnit(this.model.scale, this.score(row));
  }

  score(row: number): number {
    const { model, events } = this;
    if (!model.ownMeanOutside || row < model.items.length) return valueOf(model, this.taste, row);
    return events.values.length > 0 ? targetOf(model, total(events.values) / events.values.length) : 0;
  }

  /** The best rows, leaving out the user's own and those in `excluded`. */
  top(count: number, excluded: Iterable<number> = []): number[] {
    const scores = new Float64Array(this.model.items.length);
    for (let row = 0; row < scores.length; row++) scores[row] = this.score(row);
    for (const row of this.events.rows) scores[row] = -Infinity;
    for (const row of excluded) scores[row] = -Infinity;
    return topPositions(scores, count);
  }
}
