import { sumOver } from '../../../math/matrix.js';
import { type LivePublished, orderOf } from '../../../parameters/published.js';
import type { Estimate } from '../../../privacy/query.js';
import { cellOf } from '../../../queries/live/popularity.js';

/** An item's rate is uncertain by about this many times what is expected of it. */
const RELATIVE_DEVIATION = 2;
/** An item that has just joined may be a hit: its rate is uncertain by this many mean rates. */
const NEW_DEVIATION = 100;

/** One release's measurement of each listed item's rate of use: the mean of what a report of weight 1 gave it. */
export interface Rates {
  /** In the catalogue's order. */
  items: string[];
  values: Float64Array;
  variances: Float64Array;
}

/**
 * An item that shares a cell gets the cell's count less what is expected of the others in it, and their uncertainty as
 * noise. So a surprise counts most for the item of which least is known, such as one that is new.
 */
export function ratesOf(published: LivePublished, { mean, noise }: Estimate): Rates {
  const { catalogue, live } = published;
  const { listed } = catalogue;
  const { ownCells, popularity } = live;
  const [long, season, trend] = popularity.logs;
  const { ranks } = orderOf(published);
  const items: string[] = [];
  const [values, variances] = [new Float64Array(listed.length), new Float64Array(listed.length).fill(noise ** 2)];
  const sharing: { row: number; cell: number; odds: number; doubt: number }[] = [];
  for (let row = 0; row < listed.length; row++) {
    const number = listed[row];
    const cell = cellOf(live, mean.length, ranks[number]);
    items.push(catalogue.id(number));
    values[row] = mean[cell];
    if (cell < ownCells) continue;
    const odds = Math.exp(long[number] + season[number] + trend[number]);
    sharing.push({ row, cell, odds, doubt: RELATIVE_DEVIATION * odds + NEW_DEVIATION * popularity.newness[number] });
  }
  if (sharing.length === 0) return { items, values, variances };

  const shared = sumOver(mean.length - ownCells, (i) => mean[ownCells + i]);
  const unit = Math.max(shared, 0) / sumOver(sharing.length, (i) => sharing[i].odds);
  const [expected, doubts] = [new Float64Array(mean.length), new Float64Array(mean.length)];
  for (const { cell, odds, doubt } of sharing) {
    expected[cell] += unit * odds;
    doubts[cell] += (unit * doubt) ** 2;
  }
  for (const { row, cell, odds, doubt } of sharing) {
    const [own, surprise] = [(unit * doubt) ** 2, mean[cell] - expected[cell]];
    const others = Math.max(0, doubts[cell] - own);
    values[row] = surprise + unit * odds;
    // A surprise that is far beyond every expectation shows that one of the items was less well known than it seemed.
    variances[row] += others * Math.max(1, surprise ** 2 / (noise ** 2 + doubts[cell]) || 0);
  }
  return { items, values, variances };
}
