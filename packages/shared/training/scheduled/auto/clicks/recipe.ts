import { tabulate } from '../../../../math/matrix.js';
import { itemFeatures } from '../../../../catalogue/features.js';
import { untrainedModel, type Recipe } from '../../recipe.js';
import { updateClicksAudience } from '../steps/audience.js';
import { updateCalibration } from '../steps/calibration.js';
import { updatePairs } from '../steps/pairs.js';
import { updateClicksPopularity } from '../steps/popularity.js';
import type { ClicksMemory, ClicksUpdate } from './memory.js';
import { clicksSizes, outline, type ClicksStep } from './outline.js';

/** Updates divide by the noise, and a run without privacy has none. */
const LEAST_NOISE = 1e-6;

const UPDATES: Record<ClicksStep, ClicksUpdate> = {
  popularity: updateClicksPopularity,
  pairs: updatePairs,
  audience: updateClicksAudience,
  calibration: updateCalibration,
};

/** For clicks and counts. Every model lists the items in order of popularity, so a query's rows are the top ones. */
export const clicksRecipe: Recipe<ClicksMemory> = {
  prefersCohorts: true,
  outline,
  start: (run) => ({ model: untrainedModel(run), memory: { asked: tabulate(run.catalogue.length, (item) => item) } }),
  update: (run, { memory }, round, [measured]) =>
    UPDATES[run.rounds[round].steps[0] as ClicksStep](memory, {
      run,
      sizes: clicksSizes(run.task),
      features: itemFeatures(run.catalogue),
      estimate: { ...measured, noise: Math.max(measured.noise, LEAST_NOISE) },
      next: run.rounds.at(round + 1),
    }),
};
