import { noteWork } from '../math/interrupt.js';
import { dot } from '../math/linear.js';
import { topPositions } from '../math/search.js';
import { UserFactorSums } from './affinity.js';
import type { Described } from './described.js';
import type { Events, Model } from '../parameters/model.js';
import { fromUnit } from '../parameters/feedback.js';
import { targetOf, TasteSums, valueOf } from './taste.js';

export interface UserSolution {
  /** The mean of the taste's posterior, and the Cholesky factor of its precision. */
  mean: Float64Array;
  lower: Float64Array;
  userFactors: Float64Array;
}

/** What the ranker knows of a user besides their events. A device keeps it up to date event by event. */
export interface User {
  model: UserModel;
  /** The posterior mean, which answers to "this or that?" may have moved. */
  taste: Float64Array;
  /** Below 1, each event makes all earlier ones count that much less. */
  decay: number;
  /** The log-odds of a click if the item is shown, from the items that the user has passed over. */
  appeal?: (number: number) => number;
  described?: Described;
}

/** What one history and one model say about each row. It reads both and sends nothing. */
export class UserModel {
  readonly userFactorSums: UserFactorSums;
  private solved?: UserSolution;
  private count = 0;
  private total = 0;

  /** With a `decay` below 1, each event makes all earlier ones count that much less. */
  constructor(
    readonly model: Model,
    { rows, values }: Pick<Events, 'rows' | 'values'>,
    private readonly decay = 1,
    private readonly tasteSums: Pick<TasteSums, 'add' | 'fade' | 'solve'> = new TasteSums(model),
  ) {
    this.userFactorSums = new UserFactorSums(model);
    for (let i = 0; i < rows.length; i++) this.add(rows[i], values[i]);
  }

  /** Its cost does not depend on the history. A weight of -1 takes an event back, if there is no decay. */
  add(row: number, value: number, weight = 1): void {
    const { tasteSums, userFactorSums, decay } = this;
    if (decay < 1) for (const sums of [tasteSums, userFactorSums]) sums.fade(decay);
    tasteSums.add(row, value, weight);
    userFactorSums.add(row, value, weight);
    this.count += weight;
    this.total += weight * value;
    this.solved = undefined;
  }

  solve(): UserSolution {
    return (this.solved ??= { ...this.tasteSums.solve(), userFactors: this.userFactorSums.solve() });
  }

  /** The expected rating or, for a model of clicks or counts, the score. */
  predict(row: number, taste = this.solve().mean): number {
    return this.model.feedback === 'ratings'
      ? fromUnit(this.model.scale, this.value(row, taste))
      : this.score(row, taste);
  }

  score(row: number, taste = this.solve().mean): number {
    const { valueWeight } = this.model.ranking;
    return this.familiarity(row) + (valueWeight && valueWeight * this.value(row, taste));
  }

  /** How likely the user is to come across the row: its popularity, and its affinity with their items. */
  familiarity(row: number): number {
    const { popularity, itemFactors, itemScales } = this.model.ranking;
    const { userFactors } = this.solve();
    noteWork(10 + userFactors.length);
    // An unlisted item is taken to be as rare as the last one.
    const base = popularity.length > 0 ? popularity[Math.min(row, popularity.length - 1)] : 0;
    return (
      base + (row < itemScales.length ? itemScales[row] * dot(userFactors, itemFactors, row * userFactors.length) : 0)
    );
  }

  /** On the scale from -1 to 1, and not cut off at its ends. */
  value(row: number, taste: Float64Array): number {
    const { model, count } = this;
    if (!model.ownMeanOutside || row < model.items.length) return valueOf(model, taste, row);
    return count > 0 ? targetOf(model, this.total / count) : 0;
  }
}

/** The best rows for a history, leaving out its own. */
export function topRows(model: Model, events: Events, count: number): number[] {
  const user = new UserModel(model, events);
  const scores = new Float64Array(model.items.length);
  for (let row = 0; row < scores.length; row++) scores[row] = user.score(row);
  for (const row of events.rows) scores[row] = -Infinity;
  return topPositions(scores, count);
}
