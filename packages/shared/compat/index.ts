export { catalogueRoom, listedBytes } from './details.js';
export { decodeWholeModel, manifestOfWhole, partsOfWhole, wholeModelOf } from './live-model.js';
export {
  fromStoredLiveMemory,
  fromStoredScheduledMemory,
  type StoredLiveMemory,
  toStoredLiveMemory,
  toStoredScheduledMemory,
} from './memories.js';
