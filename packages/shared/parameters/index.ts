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
export { decodeModel, encodeModel, MAX_MODEL_BYTES } from './model-file.js';
export { blankModel, type Events, type Live, type Model, rowFinder } from './model.js';
