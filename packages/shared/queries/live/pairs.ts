import { mix } from '../../math/hash.js';
import { noteWork } from '../../math/interrupt.js';
import { interestOf, VISIT_GAP_DAYS } from '../../ranking/history.js';
import { SCALAR } from '../query.js';
import { BY_ITEM } from '../step.js';
import type { LiveQuery } from './contract.js';

/** An item is paired with this many before it, each by its distance to this power. */
const SPAN = 6;
const DISTANCE_POWER = -0.7;
const NEARNESS = Array.from({ length: SPAN + 1 }, (_, distance) => distance ** DISTANCE_POWER);
/** A pair counts this much if its items are from different visits. */
const ACROSS_VISITS = 0.5;
/** Only this many of the latest items are paired. More would spread a report too thinly to show through the noise. */
const MOST_ITEMS = 32;
export const MOST_PAIRS_SENT = SPAN * MOST_ITEMS;

/** Where a round counts pairs. The salt gives each pair other neighbours, and another sign, in each round. */
export interface PairCells {
  salt: number;
  first: number;
  end: number;
}

/** Each new item with the few before it, as a unit vector in a count sketch (Charikar et al. 2002). */
export const pairsQuery: LiveQuery = {
  limits: BY_ITEM,
  contribute({ catalogue, factors, live }, { numbers, keys, values: own, ages, firstNew }, query) {
    // An earlier SDK takes this query for `directions`, and fills no row past the factors' head.
    const cells = { salt: live.salt, first: factors.ranking.head, end: query.rows };
    const strengthAt = (i: number): number => (numbers[i] < catalogue.size ? interestOf(factors, own[i]) : 0);
    const [rows, values]: number[][] = [[], []];
    let squares = 0;
    for (let i = Math.max(firstNew, keys.length - MOST_ITEMS); i < keys.length; i++) {
      noteWork(100 * SPAN);
      for (let before = Math.max(0, i - SPAN); before < i; before++) {
        const apart = ages[before] - ages[i] < VISIT_GAP_DAYS ? 1 : ACROSS_VISITS;
        const value = apart * Math.sqrt(strengthAt(i) * strengthAt(before)) * NEARNESS[i - before];
        const cell = signedCell(cells, keys[i], keys[before]);
        rows.push(cell >> 1);
        values.push(cell & 1 ? -value : value);
        squares += value * value;
      }
    }
    const unit = squares > 0 ? 1 / Math.sqrt(squares) : 0;
    return {
      rows: new Int32Array(rows),
      values: new Float64Array(values.map((value) => value * unit)),
      direction: SCALAR,
      abstract: true,
    };
  },
};

/** Twice the cell of the items whose ids have these hashes, in either order, and 1 more if it is counted downwards. */
export function signedCell({ salt, first, end }: PairCells, a: number, b: number): number {
  return 2 * first + (mix(mix(a ^ salt) + mix(b ^ salt)) % (2 * (end - first)));
}
