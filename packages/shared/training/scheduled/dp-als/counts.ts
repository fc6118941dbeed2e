import { clamp } from '../../../math/linear.js';
import { sumOver } from '../../../math/matrix.js';
import { publicNormals } from '../../../math/public-random.js';
import { topPositions } from '../../../math/search.js';
import { blankModel, type Model } from '../../../parameters/model.js';
import type { Estimate } from '../../../privacy/query.js';
import { SCALAR } from '../../../queries/query.js';
import { BY_ITEM, type Step } from '../../../queries/step.js';
import { targetOf } from '../../../ranking/taste.js';
import type { Run } from '../recipe.js';
import { oneRow, unitColumn } from './contributions.js';
import { clickRidge, ratioOf, withFactors } from './model.js';
import { uniformSample } from './sampling.js';
import { evenRidge, MAX_MISFIT, ridgeForMisfit } from './user-ridge.js';

/** With clicks, an item's bias is this times its noisy count, so that a short history ranks by popularity. */
const POPULARITY_WEIGHT = 1.5;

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

/**
 * Lists the frequent items by falling noisy count, which is all that devices need for adaptive sampling, and centres
 * ratings on mean = noisy sum / noisy count (Chien et al. 2021, Sections 5.1 and 5.2).
 */
export function updateCounts({ task, rounds, seed }: Run, { items }: Model, [counts, mean]: Estimate[]): Model {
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
