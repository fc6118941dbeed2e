import { normalise } from '../../../math/linear.js';
import { sumOver } from '../../../math/matrix.js';
import { MAX_ROWS } from '../../../privacy/grid-sizes.js';
import type { Estimate } from '../../../privacy/query.js';
import type { Events, Model } from '../../../parameters/model.js';
import type { Step } from '../../../queries/step.js';
import { solveTaste, targetOf, valueOf } from '../../../ranking/taste.js';
import { oneRow, unitColumn } from './contributions.js';
import { pooledGram, projectToPsd, solveItems } from './item-step.js';
import { clickRidge, MAX_RANK, ownTerms, ratioOf, withFactors } from './model.js';
import { rarestSample } from './sampling.js';
import { fromTriangle, outerTriangle } from './triangle.js';
import { evenRidge, MAX_MISFIT, meanDiagonal, ridgeForMisfit, shapedRidge } from './user-ridge.js';

/** The upper triangle of a Gram matrix of the largest rank. */
const MAX_TRIANGLE = 36;
/** The item ridge without noise, as a part of a typical item's Gram matrix. */
const BASE_ITEM_RIDGE = 0.01;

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

/**
 * V_j = (PSD(Gram_j) + ridge)^-1 x side_j, then V = V (V'V)^(-1/2) (Chien et al. 2021, Algorithm 1, lines 10 to 13).
 * With clicks the global Gram term of Section 5.2 joins the ridge. Setting both ridges from the sums is ours.
 */
export function updateItems(model: Model, [grams, sides, misfitOrGlobalGram]: Estimate[]): Model {
  if (grams.reports === 0 || sides.reports === 0) return model;
  const rank = model.width - ownTerms(model);
  const pooled = pooledGram(grams.mean, rank);
  const typical = Math.max(meanDiagonal(pooled, rank) / model.items.length, 1e-9);
  // The eigenvalues of the noise on a Gram matrix grow with the square root of its size.
  const itemRidge = evenRidge(rank, Math.sqrt(rank) * grams.noise + BASE_ITEM_RIDGE * typical);
  if (model.feedback === 'ratings') {
    const factors = solveItems(grams.mean, sides.mean, itemRidge, rank);
    const userRidge = ridgeForMisfit(ratioOf(misfitOrGlobalGram, MAX_MISFIT), rank);
    return withFactors(model, factors, rank, shapedRidge(factors, pooled, rank, userRidge));
  }
  const globalGram = projectToPsd(fromTriangle(misfitOrGlobalGram.mean, rank), rank);
  const shared = itemRidge.map((entry, cell) => entry + globalGram[cell]);
  return withFactors(model, solveItems(grams.mean, sides.mean, shared, rank), rank, clickRidge(model, rank));
}

/** The part of the ratings' variance that the factors leave unexplained, and a 1 to count this device by. */
function misfit(model: Model, events: Events, taste: Float64Array, centred: (position: number) => number): number[] {
  const listed = rarestSample(model, events, Infinity);
  const squares = (term: (position: number) => number): number => sumOver(listed.length, (i) => term(listed[i]) ** 2);
  const whole = squares(centred);
  const left = squares((i) => targetOf(model, events.values[i]) - valueOf(model, taste, events.rows[i]));
  // A short history is fitted well by any factors, so it says nothing about them.
  return listed.length > 2 * model.width && whole > 0 ? [Math.min(1, left / whole), 1] : [];
}
