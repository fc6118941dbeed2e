export { isCostName, withoutCosts, wordsOfName } from './costs.js';
export { featureCount } from './features.js';
export {
  type CatalogueItem,
  DETAIL_LIMITS,
  isListableLink,
  isSafeLink,
  MAX_CATALOGUE_ITEMS,
  MAX_ID_LENGTH,
  MAX_LIVE_ITEMS,
} from './item.js';
export { likenessTo, wordIndex } from './words.js';
