import { randomBytes } from 'node:crypto';
import { Random } from '@hushrec/shared/privacy';
import type { Settlement } from '../store/runs.js';
import { doModelJob, type ModelJob, type ModelOutcome } from './publishing.js';
import { settle } from './settle.js';
import type { FrozenRound } from './stored.js';

/** A deployed server's heavy work. Its noise always comes from the CSPRNG. */
export function doJob(job: FrozenRound | ModelJob): Settlement | ModelOutcome {
  return 'sums' in job ? settle(job, new Random(randomBytes, 2 ** 16)) : doModelJob(job);
}
