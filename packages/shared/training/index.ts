export { type LiveTask, type Release } from './live/contract.js';
export { contributeLive } from './live/contribute.js';
export { qualitySums, type QualitySums, withQuality } from './live/quality/query.js';
export { liveRecipe, weightForPopularity } from './live/recipe.js';
export {
  type Progress,
  type Quality,
  type Recipe,
  RECIPE_NAMES,
  type RecipeName,
  type Run,
} from './scheduled/contract.js';
export { RECIPES } from './scheduled/registry.js';
