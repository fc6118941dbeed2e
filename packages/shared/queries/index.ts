export { MAX_PROJECTION } from './projection.js';
export { guarded, NOTHING } from './query.js';
export { type StepName } from './step.js';
export { unproject } from './unproject.js';
