// A server settles rounds here, on a thread of its own, so that noise and model updates never hold up a request.
// It ranks shelves on another such thread.
import { parentPort } from 'node:worker_threads';
import { rankShelf } from '../http/shelf-ranking.js';
import { doJob } from './settle.js';

parentPort?.on('message', (job) => parentPort?.postMessage('shelf' in job ? rankShelf(job) : doJob(job)));
