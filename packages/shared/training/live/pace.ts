import { clamp } from '../../math/linear.js';
import type { ByQuery } from '../../queries/live/registry.js';
import type { LiveTask } from './contract.js';

// How often each query is released. All of it follows from the noise and from declared weights, which are public.

const DAY_SECONDS = 86_400;
/** A window is worth a release when the noise on an item's rate is this small: about a fifth of a hit's rate. */
const RELEASE_NOISE = 1 / 170;
/** Under `local` a release costs nothing, so a window only waits until it is worth a new download. */
const LOCAL_RELEASE_NOISE = 1 / 30;
/** Even with no noise, fewer reports than this say little. */
const LEAST_WEIGHT = 20;
/** However busy the site, a window is at least this long, since every release is a download for every open page. */
export const SHORTEST_WINDOW_SECONDS = 300;
/** A report waits for revisions for half a window: long enough to read a page, and no longer than a visit's pauses. */
const QUIET = { part: 1 / 2, least: 120, most: 1800 };
/** The blend changes slowly, so its gradient is released about this often at most. */
const BLEND_SECONDS = 3600;
/** A gradient ranks the whole catalogue, and a few coefficients need no more of them in a release than this weight. */
const ENOUGH_GRADIENTS = 300;

export interface Windows {
  enough: number;
  quietSeconds: number;
  /** After how many windows each query is released. The others wait for the round's end. */
  every: ByQuery<number>;
}

/** The declared weight at which counts of popularity are worth their noise. */
export function weightForPopularity({ noise, reportNoise }: LiveTask): number {
  return Math.max(noise / RELEASE_NOISE + (reportNoise / LOCAL_RELEASE_NOISE) ** 2, LEAST_WEIGHT);
}

/** For a site that brings `traffic` of weight in a day, if that is known. `chance` is that a device is asked for a gradient. */
export function windowsFor(
  task: LiveTask,
  traffic = 0,
  enough = weightForPopularity(task),
  mostWeight = Infinity,
): Windows & { chance: number } {
  const seconds = traffic > 0 ? Math.max(SHORTEST_WINDOW_SECONDS, (DAY_SECONDS * enough) / traffic) : 0;
  const blend = seconds > 0 ? Math.ceil(BLEND_SECONDS / seconds) : 1;
  const forBlend = Math.min(mostWeight, (blend * seconds * traffic) / DAY_SECONDS);
  const isLocal = task.reportNoise > 0;
  return {
    enough,
    quietSeconds: isLocal ? 0 : Math.round(clamp(QUIET.part * seconds, QUIET.least, QUIET.most)),
    every: { popularity: 1, blend },
    // Under `local`, few devices answer the blend's query anyway.
    chance: isLocal ? 1 : Math.min(1, ENOUGH_GRADIENTS / forBlend),
  };
}
