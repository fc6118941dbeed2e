import { clamp } from '../../../math/linear.js';
import { FLOOR_DEVIATIONS } from '../../ratings/items.js';
import type { LiveTask } from '../contract.js';
import type { Listing } from '../learner.js';
import { informationOf, noiseOf, type Traffic } from './traffic.js';

/** Beyond this many items, more of them hardly thin out the popular ones' ratings. */
const MOST_ITEMS_FELT = 5000;
/** A round is worth closing when it has this strength alone. Each earlier release would add its noise to every bias. */
const ROUND_STRENGTH = 100;
/** Sizes suit what will be known this many rounds on, at the last round's traffic or, at first, at this weight. */
const FORECAST = { rounds: 2, firstWeight: 1000 };
/** The rank is `growth` x sqrt(strength) from `strength` on, while each factor has this much weight and this many cells. */
const RANK = { strength: 15, growth: 0.55, weightEach: 300, cellsEach: 3000, most: 16 };
/** Who rates what is asked only where it can be learned, and where lists have items to choose from. */
const AUDIENCE = { strength: 50, items: 300, weight: 500 };
/** Bounds the time of an update. Items beyond are predicted from their popularity and features. */
const MOST_FITTED = 20_000;
/** Steep, so that even a little drift shortens the wait for a release. */
const DRIFT_POWER = 4;
/** For the queries that have no row for each item. */
const SMALL_QUERY_CELLS = 64;

/** All of it follows from public numbers. */
export interface Sizes {
  /** How far an item's signal stands above the noise: weight / (noise x sqrt(items)), as in the scheduled recipe. */
  strength: number;
  /** The rate of use at which an item is lost in noise. */
  floor: number;
  /** The cells for queries with a row for each item, and how many first rows may have evidence of their own. */
  cells: number;
  fitted: number;
  rank: number;
  hasAudience: boolean;
  enough: number;
}

export function sizesOf(task: LiveTask, traffic: Traffic, { items, maxCells, drift }: Listing): Sizes {
  const rootItems = Math.sqrt(clamp(items.length, 1, MOST_ITEMS_FELT));
  const forecast =
    traffic.rounds > 0 ? FORECAST.rounds * traffic.lastInformation : informationOf(task, FORECAST.firstWeight);
  const weightOverNoise = Math.max(Math.sqrt(traffic.information + forecast), 1);
  const strength = weightOverNoise / rootItems;
  const cells = Math.max(maxCells - SMALL_QUERY_CELLS, 1);
  const rank = Math.min(
    RANK.growth * Math.sqrt(strength),
    traffic.weight / RANK.weightEach,
    cells / Math.min(RANK.cellsEach, items.length),
    items.length / 2,
    RANK.most,
  );
  return {
    strength,
    floor: (FLOOR_DEVIATIONS + 1 / noiseOf(task)) / weightOverNoise,
    cells,
    fitted: Math.min(items.length, cells, MOST_FITTED),
    rank: strength < RANK.strength ? 0 : Math.floor(rank),
    hasAudience: strength > AUDIENCE.strength && items.length >= AUDIENCE.items && traffic.weight >= AUDIENCE.weight,
    // Under `local` a release adds no noise, so this is 0. Where hits move fast, popularity's pace goes first.
    enough: ROUND_STRENGTH * task.noise * rootItems * (1 - drift) ** DRIFT_POWER,
  };
}
