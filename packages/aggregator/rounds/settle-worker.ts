// A server settles rounds here, on a thread of its own, so that noise and model updates never hold up a request.
import { parentPort } from 'node:worker_threads';
import { doJob } from './settle.js';

parentPort?.on('message', (job) => parentPort?.postMessage(doJob(job)));
