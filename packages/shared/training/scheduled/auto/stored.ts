import type { Progress, Recipe } from '../recipe.js';
import { fromStored, toStored, type StoredNames } from '../../../compat/stored-names.js';
import type { ClicksMemory } from './clicks/memory.js';
import type { Linearization } from './ratings/linearization.js';
import type { Population, RatingsMemory } from './ratings/memory.js';

export const STORED_POPULATION: StoredNames<Population> = { userBiasRegularization: 'pull' };
export const STORED_LINEARIZATION: StoredNames<Linearization> & { $: string } = { $: 'aim', selfInfluence: 'echo' };

export const STORED_RATINGS: StoredNames<RatingsMemory> = {
  population: STORED_POPULATION,
  items: { logPopularity: 'fame', covariates: 'facts', propensity: 'mass', meanSquareWeight: 'scatter' },
  audience: { implicitFactors: 'crowd' },
  tastes: { samplingVariances: 'luck' },
  embeddings: 'traits',
  linearization: STORED_LINEARIZATION,
};

export const STORED_CLICKS: StoredNames<ClicksMemory> = { popularity: { posteriorDeviations: 'doubts' } };

/** The same recipe, taking and giving its memory under the stored names. */
export function withStoredNames<Memory extends object>(
  recipe: Recipe<Memory>,
  names: StoredNames<Memory>,
): Recipe<object> {
  const stored = (progress: Progress<Memory>): Progress<object> => ({
    ...progress,
    memory: toStored(progress.memory, names),
  });
  return {
    ...recipe,
    start: (run) => stored(recipe.start(run)),
    update: (run, progress, ...rest) =>
      stored(recipe.update(run, { ...progress, memory: fromStored(progress.memory, names) }, ...rest)),
  };
}
