export { contributeLive, LIVE_QUERIES, type QueryName, queryNames, unaskedQueries } from './live/registry.js';
export { MAX_PROJECTION } from './projection.js';
export { NOTHING } from './query.js';
export { contribute, outlineOf } from './round.js';
export { type StepName } from './step.js';
export { SUMMARY } from './steps/summary.js';
export { unproject } from './unproject.js';
export { alternativesIn } from './live/alternatives.js';
export { cellsFor } from './live/popularity.js';
