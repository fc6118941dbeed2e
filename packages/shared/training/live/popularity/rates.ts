import { sumOver } from '../../../math/matrix.js';
import { type LivePublished, orderOf } from '../../../parameters/published.js';
import type { Estimate } from '../../../privacy/query.js';
import { cellOf } from '../../../queries/live/popularity.js';

/** An item's rate is uncertain by about this many times what is expected of it. */
const RELATIVE_DEVIATION = 2;

/** One release's measurement of each listed item's rate of use: the mean of what a report of weight 1 gave it. */
export interface Rates {
  /** The most popular first. */
  items: string[];
  values: Float64Array;
  variances: Float64Array;
}

/**
 * An item that shares a cell gets the cell's count less what is expected of the others in it, and their uncertainty as
 * noise.
 */
export function ratesOf(published: LivePublished, { mean, noise }: Estimate): Rates {
  const { catalogue, live } = published;
  const { ownCells, popularity } = live;
  const { numbers, ranks } = orderOf(published);
  const listed = numbers.filter((number) => !catalogue.hasLeft(number));
  const cells = Float64Array.from(listed, (number) => cellOf(live, mean.length, ranks[number]));
  const odds = cells.map((cell, row) => (cell < ownCells ? 0 : Math.exp(popularity.logs[0][listed[row]])));
  const shared = sumOver(mean.length - ownCells, (i) => mean[ownCells + i]);
  const unit = Math.max(shared, 0) / (sumOver(odds.length, (row) => odds[row]) || 1);
  const [expected, squares] = [new Float64Array(mean.length), new Float64Array(mean.length)];
  cells.forEach((cell, row) => {
    expected[cell] += odds[row];
    squares[cell] += odds[row] ** 2;
  });
  return {
    items: Array.from(listed, (number) => catalogue.id(number)),
    values: cells.map((cell, row) => mean[cell] - unit * (expected[cell] - odds[row])),
    variances: cells.map(
      (cell, row) => noise ** 2 + (RELATIVE_DEVIATION * unit) ** 2 * (squares[cell] - odds[row] ** 2),
    ),
  };
}
