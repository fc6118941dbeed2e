import { mix } from '../math/hash.js';
import type { Live } from '../parameters/model.js';

/**
 * What exploring adds to a row's score: the log of a draw of its popularity, over the published one. This is Thompson
 * sampling (Kawale et al. 2015) from the posterior's upper side, here an exponential, since an item that is never shown
 * is counted too low. One `salt` gives one draw.
 */
export function explorationBonus({ doubt }: Live, row: number, salt: number): number {
  return Math.log1p(-(doubt?.[row] ?? 0) * Math.log((1 + (mix(row ^ salt) >>> 0)) / 2 ** 32));
}
