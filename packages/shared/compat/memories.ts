import type { Feedback } from '../parameters/feedback.js';
import type { Population } from '../queries/steps/summary.js';
import { POPULARITY_LABEL } from '../training/live/ratings/items.js';
import type { Memory as LiveRatingsMemory } from '../training/live/ratings/memory.js';
import type { LiveMemory } from '../training/live/rounds.js';
import type { Linearization } from '../training/ratings/linearization.js';
import type { ClicksMemory } from '../training/scheduled/auto/clicks/memory.js';
import type { RatingsMemory } from '../training/scheduled/auto/ratings/memory.js';
import { fromStored, type StoredNames, toStored } from './stored-names.js';

export interface StoredLiveMemory {
  rounds: number;
  learned: Omit<LiveMemory, 'rounds' | 'coefficients'> & { weights: LiveMemory['coefficients'] };
}

const POPULATION: StoredNames<Population> = { userBiasRegularization: 'pull' };
const LINEARIZATION: StoredNames<Linearization> & { $: string } = { $: 'aim', selfInfluence: 'echo' };

/** One table serves every recipe, since no other recipe's memory has any of these fields. */
const SCHEDULED: StoredNames<RatingsMemory & ClicksMemory> = {
  population: POPULATION,
  items: { logPopularity: 'fame', covariates: 'facts', propensity: 'mass', meanSquareWeight: 'scatter' },
  audience: { implicitFactors: 'crowd' },
  tastes: { samplingVariances: 'luck' },
  embeddings: 'traits',
  linearization: LINEARIZATION,
  popularity: { posteriorDeviations: 'doubts' },
};

const LIVE_RATINGS: StoredNames<LiveRatingsMemory> = {
  tastes: { samplingVariances: 'luck' },
  inherited: { embeddings: 'traits', posteriorVariances: 'doubts', population: POPULATION, implicitFactors: 'crowd' },
  asked: { linearization: LINEARIZATION },
  waiting: { asked: { linearization: LINEARIZATION } },
};

/** Live slopes are stored by the names of their covariates, and this one is log popularity's. */
const STORED_POPULARITY_LABEL = 'fame';

export function toStoredScheduledMemory(memory: object): object {
  return toStored(memory, SCHEDULED);
}

export function fromStoredScheduledMemory(stored: object): object {
  return fromStored(stored, SCHEDULED);
}

/** The count of rounds is stored beside the rest, and the coefficients are stored as `weights`. */
export function toStoredLiveMemory(
  feedback: Feedback,
  { rounds, coefficients, ...memory }: LiveMemory,
): StoredLiveMemory {
  const factors =
    feedback === 'ratings'
      ? toStored(relabelled(memory.factors as LiveRatingsMemory, STORED_POPULARITY_LABEL), LIVE_RATINGS)
      : memory.factors;
  // A replica of an earlier version may go on from this memory, and needs these two fields.
  const weights = coefficients.map((coefficient) => Object.assign({ pooled: 0, precision: 0 }, coefficient));
  return { rounds, learned: { ...memory, weights, factors } };
}

export function fromStoredLiveMemory(feedback: Feedback, { rounds, learned }: StoredLiveMemory): LiveMemory {
  const { weights, ...memory } = learned;
  const factors =
    feedback === 'ratings' ? relabelled(fromStored(memory.factors, LIVE_RATINGS), POPULARITY_LABEL) : memory.factors;
  return { ...memory, rounds, coefficients: weights, factors };
}

/** Log popularity is always the first covariate. */
function relabelled(memory: LiveRatingsMemory, label: string): LiveRatingsMemory {
  const names = memory.slopes.names.map((name, column) => (column === 0 ? label : name));
  return { ...memory, slopes: { ...memory.slopes, names } };
}
