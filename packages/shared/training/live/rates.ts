import { sumOver, tabulate } from '../../math/matrix.js';
import type { Estimate } from '../../privacy/query.js';
import type { Live } from '../../parameters/model.js';
import { cellOf } from './cells.js';

/** An item's rate is uncertain by about this many times what is expected of it. */
const RELATIVE_DEVIATION = 2;

/** One release's measurement of each row's rate of use: the mean of what a report of weight 1 gave it. */
export interface Rates {
  values: Float64Array;
  variances: Float64Array;
}

/**
 * A row that shares a cell gets the cell's count less what is expected of the others in it, and their uncertainty as
 * noise.
 */
export function ratesOf(live: Live, { mean, noise }: Estimate): Rates {
  const { ownCells, popularity, details } = live;
  const cells = tabulate(details.length, (row) => cellOf(live, mean.length, row));
  const odds = tabulate(details.length, (row) => (row < ownCells ? 0 : Math.exp(popularity[0][row])));
  const shared = sumOver(mean.length - ownCells, (i) => mean[ownCells + i]);
  const unit = Math.max(shared, 0) / (sumOver(odds.length, (row) => odds[row]) || 1);
  const [expected, squares] = [new Float64Array(mean.length), new Float64Array(mean.length)];
  cells.forEach((cell, row) => {
    expected[cell] += odds[row];
    squares[cell] += odds[row] ** 2;
  });
  return {
    values: cells.map((cell, row) => mean[cell] - unit * (expected[cell] - odds[row])),
    variances: cells.map(
      (cell, row) => noise ** 2 + (RELATIVE_DEVIATION * unit) ** 2 * (squares[cell] - odds[row] ** 2),
    ),
  };
}
