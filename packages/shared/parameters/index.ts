export {
  DEFAULT_EVENT_WEIGHTS,
  EVENT_LIMITS,
  type EventWeights,
  type Feedback,
  FEEDBACKS,
  fromUnit,
  type Scale,
  toUnit,
} from './feedback.js';
export {
  bytesIn,
  filesIn,
  filesOfAllSections,
  MOST_SECTIONS,
  type Manifest,
  manifestSchema,
  MAX_FILES_BYTES,
} from './manifest.js';
export { decodeModel, encodeModel, MAX_MODEL_BYTES } from './model-file.js';
export { blankModel, type Events, type Model, rowFinder } from './model.js';
export { popularityFiles } from './popularity-file.js';
export {
  isKnown,
  type LivePublished,
  orderOf,
  type Parts,
  type Published,
  publishedOf,
  readParts,
  relativePopularity,
} from './published.js';
export { type CountedShelf, type Goal, GOALS, SHELF_LIMITS } from './shelves.js';
