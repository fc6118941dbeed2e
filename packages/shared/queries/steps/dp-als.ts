import { normalise } from '../../math/linear.js';
import { sumOver, tabulate } from '../../math/matrix.js';
import { outerTriangle } from '../../math/triangle.js';
import type { Events, Model } from '../../parameters/model.js';
import { MAX_ROWS } from '../../privacy/grid-sizes.js';
import type { Contribution } from '../../privacy/query.js';
import { solveTaste, targetOf, valueOf } from '../../ranking/taste.js';
import { SCALAR } from '../query.js';
import { BY_ITEM, type Step } from '../step.js';
import { rarestSample, uniformSample } from './sampling.js';

/** A Gram matrix grows with the square of the rank, and every entry of it gets noise. */
export const MAX_RANK = 8;

/** The upper triangle of a Gram matrix of the largest rank. */
const MAX_TRIANGLE = 36;

/** Item counts, then the two halves of the mean rating. */
export const countsStep: Step = {
  limits: [BY_ITEM, [1, 2]],
  contribute(model, events, [counts]) {
    const { values } = events;
    const sample = uniformSample(model, events, counts.maxRows);
    const ownMean = sumOver(values.length, (i) => targetOf(model, values[i])) / values.length;
    return [unitColumn(events, sample, () => 1, SCALAR), oneRow(values.length > 0 ? [ownMean, 1] : [])];
  },
};

/** Lines 7 to 11 of Algorithm 1: Gram, right-hand side, then the fit (ratings) or the global Gram (clicks). */
export const itemsStep: Step = {
  limits: [
    [MAX_ROWS, MAX_TRIANGLE],
    [MAX_ROWS, MAX_RANK],
    [1, MAX_TRIANGLE],
  ],
  contribute(model, events, [grams]) {
    const taste = solveTaste(model, events);
    const isRatings = model.feedback === 'ratings';
    const centred = (i: number): number => targetOf(model, events.values[i]) - model.offsets[events.rows[i]] - taste[0];
    const direction = taste.slice(ownTerms(model));
    normalise(direction);
    const outer = outerTriangle(direction);
    const sample = rarestSample(model, events, grams.maxRows);
    return [
      unitColumn(events, sample, () => 1, outer),
      unitColumn(events, sample, isRatings ? centred : () => 1, direction),
      oneRow(isRatings ? misfit(model, events, taste, centred) : outer),
    ];
  },
};

/** The part of the ratings' variance that the factors leave unexplained, and a 1 to count this device by. */
function misfit(model: Model, events: Events, taste: Float64Array, centred: (position: number) => number): number[] {
  const listed = rarestSample(model, events, Infinity);
  const squares = (term: (position: number) => number): number => sumOver(listed.length, (i) => term(listed[i]) ** 2);
  const whole = squares(centred);
  const left = squares((i) => targetOf(model, events.values[i]) - valueOf(model, taste, events.rows[i]));
  // A short history is fitted well by any factors, so it says nothing about them.
  return listed.length > 2 * model.width && whole > 0 ? [Math.min(1, left / whole), 1] : [];
}

/** With ratings, a taste begins with the user's own level, which is never shared. Factors follow. */
export function ownTerms({ feedback }: Model): number {
  return feedback === 'ratings' ? 1 : 0;
}

// The paper clips to bounds tuned on the data. Here every contribution is scaled to length 1, which fills its bound
// whatever the history's length or the ratings' spread.

function unitColumn(
  events: Events,
  sample: number[],
  valueAt: (position: number) => number,
  direction: Float64Array,
): Contribution {
  const values = tabulate(sample.length, (i) => valueAt(sample[i]));
  normalise(values);
  return { rows: new Int32Array(sample.length).map((_, i) => events.rows[sample[i]]), values, direction };
}

function oneRow(entries: ArrayLike<number>): Contribution {
  return { rows: Int32Array.of(0), values: SCALAR, direction: Float64Array.from(entries), abstract: true };
}
