import { profileOf } from '../../../../queries/profile.js';
import { SCALAR } from '../../../../queries/query.js';
import { BY_ITEM, type Step } from '../../../../queries/step.js';
import type { ClicksUpdate } from '../clicks/memory.js';
import { learnPopularity, type Popularity } from '../clicks/popularity.js';
import { headFor, rankedBy } from '../clicks/publish.js';
import { firstAudience } from '../ratings/audience.js';
import { learnItems } from '../ratings/items.js';
import type { RatingsUpdate } from '../ratings/memory.js';
import { ratingsSizes } from '../ratings/outline.js';
import { pooledCounts } from '../ratings/recount.js';
import { noSlopes } from './slopes.js';
import { noTastes } from './taste.js';

/** The length of the list that a plan of popularity alone tries to get right. */
const LIST_LENGTH = 20;
/** An item this far above the list's last place is not asked about again. */
const SURE_DEVIATIONS = 1.5;

/** The device's items as a unit vector. */
export const popularityStep: Step = {
  limits: [BY_ITEM],
  contribute: (model, events, [query]) => [
    { rows: events.rows, values: profileOf(model, events, query.rows), direction: SCALAR },
  ],
};

/**
 * popularity = E[count | noisy count], by empirical Bayes (ours). Ratings ask once or twice, and that fixes the items' order,
 * weights and covariates, from which every later step starts.
 */
export const updateRatingsPopularity: RatingsUpdate = (
  { population, items: before, firstCount },
  { run, estimate },
) => {
  const items = firstCount
    ? learnItems(run, population, firstCount, pooledCounts(before, firstCount, estimate))
    : learnItems(run, population, estimate);
  const asksAgain = !firstCount && run.rounds.slice(1).some(({ steps }) => steps.includes('popularity'));
  const audience = firstAudience(items, ratingsSizes(run.task), run.seed);
  return {
    items,
    spread: 0,
    slopes: noSlopes(items),
    audience,
    tastes: noTastes(items.propensity.length),
    firstCount: asksAgain ? estimate : null,
  };
};

/**
 * The same posterior mean, of count = sum(gain x measured / noise^2) / sum(gain^2 / noise^2) over the rounds (ours).
 * Clicks ask again about ever fewer contenders, each of which then reads higher by the round's gain.
 */
export const updateClicksPopularity: ClicksUpdate = (memory, round) => {
  const { run, sizes, features, estimate, next } = round;
  const popularity = learnPopularity(memory.popularity, memory.asked, features, estimate);
  const ranked = rankedBy(run, popularity, sizes.head);
  const { model, order } = ranked;
  if (next ? next.steps.includes('popularity') : sizes.rank === 0) {
    const count = next?.queries[0].projectedFrom ?? next?.queries[0].rows ?? 0;
    const asked = contenders(popularity, order, count, sizes.rank === 0);
    const weights = Float32Array.from(asked, (item) => (item < 0 ? 0 : 1));
    return { model: { ...model, hints: { weights } }, memory: { asked, popularity } };
  }
  const weights = Float32Array.from(headFor(ranked, round).head.weights);
  return { model: { ...model, hints: { weights } }, memory: { ...memory, popularity } };
};

/** The likeliest items. Where only the top of the list matters, those already sure of it make room for the others. */
function contenders(
  { means, posteriorDeviations }: Popularity,
  order: Float64Array,
  count: number,
  topOnly: boolean,
): Float64Array {
  const bar = topOnly && count > 2 * LIST_LENGTH ? means[order[LIST_LENGTH]] : Infinity;
  return order
    .slice(0, count)
    .map((item) => (means[item] - SURE_DEVIATIONS * posteriorDeviations[item] > bar ? -1 : item));
}
