import type { Catalogue } from '../../catalogue/catalogue.js';
import { total } from '../../math/linear.js';
import { MOST_SIGNALS } from '../../parameters/manifest.js';
import { MAX_ROWS } from '../../privacy/grid-sizes.js';
import { cellsOf, type Query } from '../../privacy/query.js';
import { MOST_PAIRS_SENT } from '../../queries/live/pairs.js';
import type { ByQuery } from '../../queries/live/registry.js';
import { unitQuery } from '../../queries/query.js';
import { signalCount } from '../../ranking/signals.js';
import type { LiveTask } from './contract.js';

// How a round divides its budget and its cells among the queries.

/** The blend's share of a round that asks about nothing but popularity. It falls with the root of what the others leave. */
const BLEND_SHARE = 0.1;
/** A report counts this many new items at most, in 1.6 KB. */
const MOST_NEW_ITEMS = 400;
/** Cells for items that join during a round: this many, and this part of the catalogue. */
const SPARE_CELLS = 512;
const SPARE_PART = 0.5;

/** A small catalogue needs only this many cells for each ordered pair, with room for this many items to join. */
const PAIR_CELLS = 2;
const SPARE_ITEMS = 32;

/** Where cells are scarce, popularity gets those that it wants, up to a third. */
export function pairsQueryFor({ maxCells }: LiveTask, items: number, share: number, unheldCells: number): Query {
  const cells = maxCells - MOST_SIGNALS - Math.min(Math.floor(maxCells / 3), popularityCells(items) + unheldCells);
  return unitQuery(Math.min(MAX_ROWS, cells, PAIR_CELLS * (items + SPARE_ITEMS) ** 2), 1, share, MOST_PAIRS_SENT);
}

function popularityCells(items: number): number {
  return Math.ceil((1 + SPARE_PART) * items) + SPARE_CELLS;
}

/** Popularity and the blend take the budget and the cells that the other queries leave. */
export function allQueries(
  { maxCells }: LiveTask,
  catalogue: Catalogue,
  others: ByQuery<Query>,
  unheldCells: number,
): ByQuery<Query> & { popularity: Query } {
  const signals = signalCount(catalogue);
  const rest = 1 - total(Object.values(others).map(({ share }) => share));
  const room = maxCells - signals - total(Object.values(others).map(cellsOf));
  const cells = Math.min(MAX_ROWS, room, popularityCells(catalogue.size) + unheldCells);
  const forBlend = Math.min(BLEND_SHARE * Math.sqrt(rest), rest / 2);
  return {
    popularity: unitQuery(cells, 1, rest - forBlend, MOST_NEW_ITEMS),
    blend: unitQuery(signals, 1, forBlend),
    ...others,
  };
}
