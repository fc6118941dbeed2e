import { mix } from '../../math/hash.js';
import type { Live } from '../../parameters/model.js';

/** Where a row is counted in a popularity query of `cells` rows. The salt gives it other neighbours in each round. */
export function cellOf({ ownCells, salt }: Live, cells: number, row: number): number {
  return row < ownCells ? row : ownCells + (mix(row ^ salt) % (cells - ownCells));
}
