import { mix } from '../../math/hash.js';
import { normalise } from '../../math/linear.js';
import { type LiveParameters, orderOf } from '../../parameters/published.js';
import { strengthOf } from '../../ranking/affinity.js';
import { SCALAR } from '../query.js';
import { BY_ITEM } from '../step.js';
import type { LiveQuery } from './contract.js';

/** The items that are new since the device's last report, each by the strength of its events, as a unit vector. */
export const popularityQuery: LiveQuery = {
  limits: BY_ITEM,
  contribute(published, events, query) {
    const { catalogue, factors, live } = published;
    const { ranks } = orderOf(published);
    const numbers = events.numbers.slice(events.firstNew);
    const values = events.values
      .slice(events.firstNew)
      .map((value, i) => (numbers[i] < catalogue.size ? strengthOf(factors, value) : 0));
    normalise(values);
    const rows = numbers.map((number) => cellOf(live, query.rows, ranks[number]));
    return { rows, values, direction: SCALAR, abstract: catalogue.size > live.ownCells };
  },
};

/** Where the item of this rank is counted among `cells`. The salt gives it other neighbours in each round. */
export function cellOf({ ownCells, salt }: LiveParameters, cells: number, rank: number): number {
  return rank < ownCells ? rank : ownCells + (mix(rank ^ salt) % (cells - ownCells));
}
