export { dispatch } from './dispatch.js';
export { openQueue } from './queue.js';
export { QueueWorker, type Runner } from './worker.js';
