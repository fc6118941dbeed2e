import { clamp } from '../../../math/linear.js';
import { publicNormals } from '../../../math/public-random.js';
import { topPositions } from '../../../math/search.js';
import { fromTriangle } from '../../../math/triangle.js';
import { blankModel, type Model } from '../../../parameters/model.js';
import type { Estimate } from '../../../privacy/query.js';
import { ownTerms } from '../../../queries/steps/dp-als.js';
import { type Recipe, type Run, untrainedModel } from '../contract.js';
import { orthonormalise, pooledGram, projectToPsd, solveItems } from './item-step.js';
import { outline } from './outline.js';
import { evenRidge, MAX_MISFIT, meanDiagonal, ridgeForMisfit, shapedRidge, withLevelRidge } from './user-ridge.js';

/** With clicks, an item's bias is this times its noisy count, so that a short history ranks by popularity. */
const POPULARITY_WEIGHT = 1.5;

/** The item ridge without noise, as a part of a typical item's Gram matrix. */
const BASE_ITEM_RIDGE = 0.01;

/** A count below this many deviations of noise is not divided by. */
const SIGNIFICANT = 3;
/** The regularization of a user's own bias, in ratings. */
const LEVEL_RIDGE = 2;

/** Private alternating least squares: Algorithm 1 and Section 5 of Chien et al. (2021). */
export const dpAls: Recipe = {
  prefersCohorts: true,
  outline,
  start: (run) => ({ model: untrainedModel(run), memory: {} }),
  update: (run, { model }, round, estimates) => ({
    model: round === 0 ? updateCounts(run, model, estimates) : updateItems(model, estimates),
    memory: {},
  }),
};

/**
 * Lists the frequent items by falling noisy count, which is all that devices need for adaptive sampling, and centres
 * ratings on mean = noisy sum / noisy count (Chien et al. 2021, Sections 5.1 and 5.2).
 */
function updateCounts({ task, rounds, seed }: Run, { items }: Model, [counts, mean]: Estimate[]): Model {
  const sides = rounds[1].queries[1];
  const rank = sides.width;
  const frequent = topPositions(counts.mean, sides.projectedFrom ?? sides.rows);
  const model = blankModel(
    task.feedback,
    task.scale,
    frequent.map((row) => items[row]),
  );
  const random = publicNormals(seed, frequent.length * rank);
  if (task.feedback === 'ratings') {
    model.offsets.fill(clamp(ratioOf(mean, 0), -1, 1));
    const ridge = evenRidge(rank, ridgeForMisfit(MAX_MISFIT, rank));
    return withFactors({ ...model, ownMeanOutside: true }, random, rank, ridge);
  }
  // A few clicks say little about a taste, so popularity is both the offset and the first factor to start from.
  const popularity = frequent.map((row) => clamp(counts.mean[row], 0, 1));
  model.offsets.set(popularity.map((part) => POPULARITY_WEIGHT * part));
  const factors = random.map((normal, cell) => {
    const size = popularity[Math.floor(cell / rank)] + counts.noise;
    return cell % rank === 0 ? size : normal * Math.sqrt(size);
  });
  return withFactors(model, factors, rank, clickRidge(model, rank));
}

/**
 * V_j = (PSD(Gram_j) + ridge)^-1 x side_j, then V = V (V'V)^(-1/2) (Chien et al. 2021, Algorithm 1, lines 10 to 13).
 * With clicks the global Gram term of Section 5.2 joins the ridge. Setting both ridges from the sums is ours.
 */
function updateItems(model: Model, [grams, sides, misfitOrGlobalGram]: Estimate[]): Model {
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

/** The global term on the user's side, V'V, which orthonormalising has made a multiple of the identity. */
function clickRidge({ items }: Model, rank: number): Float64Array {
  return evenRidge(rank, items.length);
}

/** A noisy sum over a noisy count, unless the count is lost in its noise. */
function ratioOf({ mean: [sum, count], noise }: Estimate, fallback: number): number {
  return count > SIGNIFICANT * noise ? sum / count : fallback;
}

function withFactors(model: Model, factors: Float64Array, rank: number, userRidge: Float64Array): Model {
  const orthonormal = orthonormalise(factors, rank);
  const own = ownTerms(model);
  const width = own + rank;
  const features = new Float32Array((model.items.length + 1) * width);
  for (let row = 0; row < model.items.length; row++) {
    features.fill(1, row * width, row * width + own);
    features.set(orthonormal.subarray(row * rank, (row + 1) * rank), row * width + own);
  }
  const precision = own > 0 ? withLevelRidge(userRidge, rank, LEVEL_RIDGE) : userRidge;
  return { ...model, width, features, precision: Float32Array.from(precision) };
}
