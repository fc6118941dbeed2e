import { mix } from '../../math/hash.js';
import { normalise } from '../../math/linear.js';
import { type LiveParameters, type LivePublished, orderOf } from '../../parameters/published.js';
import { strengthOf } from '../../ranking/affinity.js';
import { SCALAR } from '../query.js';
import { BY_ITEM } from '../step.js';
import { bucketOf, TABLES } from '../steps/sketch.js';
import type { LiveQuery } from './contract.js';

/**
 * The items that are new since the device's last report, each by the strength of its events, as a unit vector. Where
 * the round has cells for them, an item that the device does not hold is spread over one cell in each of their tables.
 */
export const popularityQuery: LiveQuery = {
  limits: BY_ITEM,
  contribute(published, events, query) {
    const { catalogue, factors, live } = published;
    const { unheldCells = 0 } = live;
    const heldCells = query.rows - unheldCells;
    const { ranks } = orderOf(published);
    const [rows, strengths]: number[][] = [[], []];
    for (let i = events.firstNew; i < events.numbers.length; i++) {
      const number = events.numbers[i];
      const strength = strengthOf(factors, events.values[i]);
      if (cellsFor(published, number) > 1) {
        for (let table = 0; table < TABLES; table++) {
          rows.push(heldCells + bucketOf(events.keys[i], table, unheldCells));
          strengths.push(strength / Math.sqrt(TABLES));
        }
      } else {
        rows.push(cellOf(live, heldCells, ranks[number]));
        strengths.push(number < catalogue.size ? strength : 0);
      }
    }
    const values = Float64Array.from(strengths);
    normalise(values);
    return { rows: Int32Array.from(rows), values, direction: SCALAR, itemRows: live.ownCells };
  },
};

/** How many cells count the item of this number. One that has left the selection is counted as any other outside it. */
export function cellsFor({ catalogue, live }: LivePublished, number: number): number {
  return live.unheldCells && (number === catalogue.size || catalogue.hasLeft(number)) ? TABLES : 1;
}

/** Where the item of this rank is counted among `cells`. The salt gives it other neighbours in each round. */
export function cellOf({ ownCells, salt }: LiveParameters, cells: number, rank: number): number {
  return rank < ownCells ? rank : ownCells + (mix(rank ^ salt) % (cells - ownCells));
}
