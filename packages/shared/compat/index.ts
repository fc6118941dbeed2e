export { catalogueRoom, listedBytes } from './details.js';
export {
  fromStoredLiveMemory,
  fromStoredScheduledMemory,
  toStoredLiveMemory,
  toStoredScheduledMemory,
} from './memories.js';
