export { strengthOf } from './affinity.js';
export { scalesOf } from './closeness.js';
export { describeItems, type Described, type Details } from './described.js';
export { personalScores } from './personal-order.js';
export { MOST_ENTRIES_SHARED, type ShelfEvent, type TimedEvents, VISIT_GAP_DAYS } from './history.js';
export { likenessTo, wordIndex } from './likeness.js';
export {
  coefficientOf,
  explorationBonus,
  HISTORY_BESIDE_BASKET,
  Ranker,
  type Scores,
  trendingScores,
} from './ranker.js';
export { hiddenAt } from './rule-effects.js';
export { hasLeft, MOST_PINS_BY_TAG, type Rules, select } from './select.js';
export { SIGNALS } from './signals.js';
export { similarScores } from './similarity.js';
export { targetOf, TasteSums } from './taste.js';
export { topRows, type User, UserModel } from './user-model.js';
export { liftFrom } from './together.js';
export { publishedTimes } from './freshness.js';
export { vectorIndex, vectorTaste, type VectorTaste } from './vectors.js';
