import { chunkLoader } from './chunk.js';

/** Called when a device with consent meets an open round, both of which are public. */
export const loadDrafting = chunkLoader(() => import('./drafting.js'), 'LiveAnswer', 'reports');
