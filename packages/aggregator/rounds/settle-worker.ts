// A server settles rounds here, on a thread of its own, so that noise and model updates never hold up a request.
import { randomBytes } from 'node:crypto';
import { parentPort } from 'node:worker_threads';
import { Random } from '../../shared/privacy/random.js';
import { settle, type FrozenRound } from './settle.js';

parentPort?.on('message', (frozen: FrozenRound) =>
  parentPort?.postMessage(settle(frozen, new Random(randomBytes, 2 ** 16))),
);
