import { at, cross, mapTable, plusDiagonal, product, solve } from '../../../math/table.js';
import type { Items } from './items.js';
import type { Traits } from './traits.js';

/**
 * An item that nobody seems to have rated may be obscure, and those are rated low, or it may be new. This moves each
 * item towards what its public features alone predict, by the chance that it is new.
 */
export function hedgedForNewItems({ values, doubts }: Traits, { facts, shares, newness }: Items): Traits {
  // Fame says nothing about a new item, so its column becomes the constant.
  const known = mapTable(facts, (value, _, k) => (k === 0 ? 1 : value));
  const predicted = product(
    known,
    solve(plusDiagonal(cross(known, known, shares), 1e-3), cross(known, values, shares)),
  );
  const gap = (row: number, k: number): number => at(predicted, row, k) - at(values, row, k);
  return {
    values: mapTable(values, (value, row, k) => value + newness[row] * gap(row, k)),
    doubts: doubts.map((doubt, row) => doubt + newness[row] * (1 - newness[row]) * gap(row, 0) ** 2),
  };
}
