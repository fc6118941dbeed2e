export { Advisor, topRows } from './advisor.js';
export { strengthOf } from './affinity.js';
export { SUMMARY } from './auto/steps/summary.js';
export { isCostName, withoutCosts, wordsOfName } from './costs.js';
export { contribute, guarded, NOTHING } from './contribute.js';
export {
  type LiveEvents,
  type LiveTask,
  MAX_LIVE_ITEMS,
  type Release,
  MOST_ENTRIES_SHARED,
  VISIT_GAP_DAYS,
} from './live/contract.js';
export { DETAIL_LIMITS } from './live/contract.js';
export { catalogueRoom, isListableLink, listedBytes } from './live/details.js';
export { scalesOf } from './live/closeness.js';
export { explorationBonus } from './live/explore.js';
export { contributeLive } from './live/contribute.js';
export { qualitySums, type QualitySums, withQuality } from './live/quality/query.js';
export { liveRecipe, weightForPopularity } from './live/recipe.js';
export { blend } from './live/columns.js';
export { SIGNALS, signalsOf } from './live/signals.js';
export { featureCount } from './item-features.js';
export { likenessTo, wordIndex } from './live/words.js';
export { blankModel, type Events, type Live, type Model, rowFinder } from './model.js';
export { MAX_PROJECTION } from './projection.js';
export { type Progress, type Quality, type Recipe, RECIPE_NAMES, type RecipeName, type Run } from './recipe.js';
export { RECIPES } from './registry.js';
export type { StepName } from './step.js';
export {
  type CatalogueItem,
  type Feedback,
  FEEDBACKS,
  fromUnit,
  MAX_CATALOGUE_ITEMS,
  MAX_ID_LENGTH,
  type Scale,
  toUnit,
  DEFAULT_EVENT_WEIGHTS,
  EVENT_LIMITS,
  type EventWeights,
  isSafeLink,
} from './task.js';
export { targetOf, TasteSums } from './taste.js';
export { unproject } from './unproject.js';
export { outlineOf } from './wire-round.js';
export { interestOf, visitStart } from './live/visit.js';
