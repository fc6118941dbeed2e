import type { MessagePort } from 'node:worker_threads';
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

export interface Assignment {
  dataset: Dataset;
  job?: Job;
  /** Makes the thread a partner of whoever holds the other end, during the job and after it. */
  port?: MessagePort;
}

/** It reads the events from shared memory. */
export function jobThread(): Thread<Assignment, Outcome> {
  return new Thread('#job-worker');
}
