import { itemFeatures } from '../../../../catalogue/features.js';
import { tabulate } from '../../../../math/matrix.js';
import { type Recipe, untrainedModel } from '../../contract.js';
import { updateCalibration } from './calibration.js';
import { type Factors, factorsFromPairs, learnFactors } from './factors.js';
import type { ClicksMemory, ClicksUpdate } from './memory.js';
import { clicksSizes, type ClicksStep, outline } from './outline.js';
import { contenders, learnPopularity } from './popularity.js';
import { headFor, rankedBy, withFactors } from './publish.js';

/** Updates divide by the noise, and a run without privacy has none. */
const LEAST_NOISE = 1e-6;

/**
 * The same posterior mean, of count = sum(gain x measured / noise^2) / sum(gain^2 / noise^2) over the rounds (ours).
 * Clicks ask again about ever fewer contenders, each of which then reads higher by the round's gain.
 */
const updateClicksPopularity: ClicksUpdate = (memory, round) => {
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

const updatePairs: ClicksUpdate = (memory, round) =>
  withFactors(memory, round, (head) => factorsFromPairs(head, round.sizes.rank, round.estimate));

/** factors = shrink(principal components of all rounds' sums, side by side). */
const updateClicksAudience: ClicksUpdate = (memory, round) =>
  withFactors(memory, round, (head) => learnFactors(memory.factors as Factors, head, round.estimate));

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
