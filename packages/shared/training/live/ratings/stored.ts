import { STORED_LINEARIZATION, STORED_POPULATION } from '../../scheduled/auto/stored.js';
import { fromStored, toStored, type StoredNames } from '../../../compat/stored-names.js';
import type { FactorLearner } from '../learner.js';
import type { Memory } from './memory.js';

/** Slopes are stored by the names of their covariates, and this one is log popularity's. */
export const POPULARITY_LABEL = 'fame';

const STORED_MEMORY: StoredNames<Memory> = {
  tastes: { samplingVariances: 'luck' },
  inherited: {
    embeddings: 'traits',
    posteriorVariances: 'doubts',
    population: STORED_POPULATION,
    implicitFactors: 'crowd',
  },
  asked: { linearization: STORED_LINEARIZATION },
  waiting: { asked: { linearization: STORED_LINEARIZATION } },
};

/** The same learner, taking and giving its memory under the stored names. */
export function underStoredNames(learner: FactorLearner<Memory>): FactorLearner {
  return {
    start: (...given) => toStored(learner.start(...given), STORED_MEMORY),
    open(task, memory, listing) {
      const opening = learner.open(task, fromStored(memory, STORED_MEMORY), listing);
      return { ...opening, memory: toStored(opening.memory, STORED_MEMORY) };
    },
    learn: (task, memory, ...rest) =>
      toStored(learner.learn(task, fromStored(memory, STORED_MEMORY), ...rest), STORED_MEMORY),
  };
}
