import { randomBytes } from 'node:crypto';
import { Random } from '@hushrec/shared/privacy';
import type { Settlement } from '../store/runs.js';
import { prepareLive, type LiveJob, type LiveOutcome } from './live-progress.js';
import { settle } from './settle.js';
import type { FrozenRound } from './stored.js';

/** A deployed server's heavy work. Its noise always comes from the CSPRNG. */
export function doJob(job: FrozenRound | LiveJob): Settlement | LiveOutcome {
  return 'sums' in job ? settle(job, new Random(randomBytes, 2 ** 16)) : prepareLive(job);
}
