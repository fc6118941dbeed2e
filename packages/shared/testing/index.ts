export { wildNumber } from './arbitraries.js';
export { duchiOriginal } from './broken.js';
export { scratchFiles } from './scratch-files.js';
export { deviation, seededRandom } from './statistics.js';
export { LIES, sharesOf } from './dishonest.js';
