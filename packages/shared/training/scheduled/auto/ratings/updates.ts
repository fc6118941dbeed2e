import { whitened } from '../../../../math/statistics.js';
import { asTable, beside, columnOf, zeros } from '../../../../math/table.js';
import { learnSlopes, noSlopes } from '../../../../queries/steps/slopes.js';
import { learnSpread } from '../../../../queries/steps/spread.js';
import { learnPopulation } from '../../../../queries/steps/summary.js';
import { type Audience, learnAudience } from '../../../ratings/audience.js';
import { type Items, randomColumns } from '../../../ratings/items.js';
import { type Recipe, untrainedModel } from '../../contract.js';
import { conclude } from './conclude.js';
import { focusedItems, pooledCounts } from './item-weights.js';
import { learnItems } from './items.js';
import type { RatingsMemory, RatingsUpdate } from './memory.js';
import { outline, ratingsSizes, type RatingsStep, type Sizes } from './outline.js';
import { alternates } from './schedule.js';
import { noTastes, updateTaste } from './tastes.js';

/** Updates divide by the noise, and a run without privacy has none. */
const LEAST_NOISE = 1e-9;

const updateSummary: RatingsUpdate = (_, { estimate }) => ({ population: learnPopulation(estimate) });

/**
 * popularity = E[count | noisy count], by empirical Bayes (ours). Ratings ask once or twice, and that fixes the items' order,
 * weights and covariates, from which every later step starts.
 */
const updateRatingsPopularity: RatingsUpdate = ({ population, items: before, firstCount }, { run, estimate }) => {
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

const updateSpread: RatingsUpdate = (_, { estimate }) => ({ spread: learnSpread(estimate) });

const updateSlopes: RatingsUpdate = ({ slopes, items, population, embeddings }, { estimate }) => ({
  slopes: learnSlopes(slopes, items, population.within, columnOf(embeddings, 0), estimate),
});

/** implicit factors = whiten(shrink(sum / propensity)), which is also the next probe. */
const updateRatingsAudience: RatingsUpdate = ({ audience, items }, { run, estimate }) => ({
  // Where factors have rounds of their own, it is asked in those, and so under their weights.
  audience: learnAudience(audience, alternates(run) ? focusedItems(items, run.task) : items, estimate),
});

const UPDATES: Record<RatingsStep, RatingsUpdate> = {
  summary: updateSummary,
  popularity: updateRatingsPopularity,
  spread: updateSpread,
  slopes: updateSlopes,
  audience: updateRatingsAudience,
  taste: updateTaste,
};

export const ratingsRecipe: Recipe<Partial<RatingsMemory>> = {
  prefersCohorts: true,
  outline,
  start: (run) => ({ model: untrainedModel(run), memory: {} }),
  update(run, { memory }, round, estimates) {
    const floored = estimates.map(({ mean, noise, reports }) => ({
      mean,
      noise: noise + LEAST_NOISE,
      reports: Math.max(reports, 1),
    }));
    const { steps, queries } = run.rounds[round];
    const learned = (steps as RatingsStep[]).reduce(
      (before, step, i) => ({ ...before, ...UPDATES[step](before, { run, query: queries[i], estimate: floored[i] }) }),
      memory as RatingsMemory,
    );
    return conclude(run, learned, memory.linearization?.moment, run.rounds.slice(round + 1));
  },
};

function firstAudience(items: Items, { audience, audienceHead }: Sizes, seed: string): Audience {
  const none = zeros(audienceHead, 0);
  if (audience === 0) return { rounds: 0, raters: none, noise: 0, implicitFactors: none, probe: none };
  const start = beside(
    asTable(items.logPopularity.slice(0, audienceHead)),
    randomColumns(items, `${seed} audience`, audienceHead, audience - 1),
  );
  return {
    rounds: 0,
    raters: none,
    noise: 0,
    implicitFactors: none,
    probe: whitened(start, items.propensity.slice(0, audienceHead)),
  };
}
