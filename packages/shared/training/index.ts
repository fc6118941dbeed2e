export { type LiveTask, type Release } from './live/contract.js';
export { qualitySums, type QualitySums } from './live/quality.js';
export {
  coefficientsIn,
  isSameFeedback,
  learnRound,
  type LiveMemory,
  startMemory,
  trendingIn,
  weightForPopularity,
} from './live/rounds.js';
export {
  type Progress,
  type Quality,
  type Recipe,
  RECIPE_NAMES,
  type RecipeName,
  type Run,
} from './scheduled/contract.js';
export { RECIPES } from './scheduled/registry.js';
