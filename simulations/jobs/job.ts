import { Thread } from '../../packages/aggregator/thread.js';
import type { Dataset } from '../data/dataset.js';
import type { Settings } from '../settings.js';
import type { Comparisons, Measurement } from '../simulate.js';

/** One training run or, with no settings, the baselines of a population. */
export interface Job {
  users: number;
  seed: number;
  settings?: Settings;
}

export type Outcome = Measurement | Comparisons;

/** It reads the events from shared memory. */
export function jobThread(): Thread<{ job: Job; dataset: Dataset }, Outcome> {
  return new Thread('#job-worker');
}
