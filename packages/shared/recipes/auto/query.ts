import type { Query } from '../../privacy/query.js';
import { MAX_ROWS_SENT } from '../recipe.js';

/** Every query of `auto` is a unit ball. Devices scale what they send to suit it. */
export function unitQuery(rows: number, width: number, share: number, maxRows = MAX_ROWS_SENT): Query {
  return { rows, width, maxRows: Math.min(rows, maxRows), shape: 'ball', bound: 1, share };
}
