export { Catalogue, isListed, jsonIn, MAX_NUMBERS, readCatalogue } from './catalogue.js';
export { isCostName, withoutCosts, wordsOfName } from './costs.js';
export { type Agreed, catalogueFiles, editedFiles, withoutSharedEnds } from './deltas.js';
export { featureCount } from './features.js';
export {
  type CatalogueItem,
  DETAIL_LIMITS,
  isListableLink,
  isSafeLink,
  MAX_CATALOGUE_ITEMS,
  MAX_ID_LENGTH,
  MAX_LIVE_ITEMS,
  RESERVED_NAMES,
} from './item.js';
export { catalogueOf, snapshotText } from './snapshot.js';
export {
  checkVectorLength,
  MAX_DESCRIPTION_LENGTH,
  packVector,
  storedDescription,
  unpackVector,
} from './stored-fields.js';
export { encodeRules, isInForce, type Rule, RULE_ACTIONS, RULE_LIMITS } from './rules.js';
export { MAX_VECTOR_LENGTH } from './vector-basis.js';
