export { type LiveTask, type Release } from './live/contract.js';
export { SHORTEST_WINDOW_SECONDS, weightForPopularity } from './live/pace.js';
export { standingOut } from './live/popularity/unheld.js';
export { qualitySums, type QualitySums } from './live/quality.js';
export { coefficientsIn, isSameFeedback, type LiveMemory, startMemory, trendingIn } from './live/rounds.js';
export {
  type Progress,
  type Quality,
  type Recipe,
  RECIPE_NAMES,
  type RecipeName,
  type Run,
} from './scheduled/contract.js';
export { RECIPES } from './scheduled/registry.js';
export {
  addedUp,
  demandForShelves,
  EXPERIMENTS_KEPT,
  learnShelves,
  type Look,
  type ShelfMemory,
  type ShelfSums,
} from './live/shelves.js';
