import { untrainedModel, type Recipe } from '../../recipe.js';
import { updateRatingsAudience } from '../steps/audience.js';
import { updateRatingsPopularity } from '../steps/popularity.js';
import { updateSlopes } from '../steps/slopes.js';
import { updateSpread } from '../steps/spread.js';
import { updateSummary } from '../steps/summary.js';
import { updateTaste } from '../steps/taste.js';
import { conclude } from './conclude.js';
import type { RatingsMemory, RatingsUpdate } from './memory.js';
import { outline, type RatingsStep } from './outline.js';

/** Updates divide by the noise, and a run without privacy has none. */
const LEAST_NOISE = 1e-9;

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
