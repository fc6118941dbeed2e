import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { choices, isPosition, NO_COLUMN } from '../formats/columns.js';
import { type ItemRole, roleFlag, type Source } from '../formats/options.js';
import type { Row, TableHead } from '../formats/table.js';
import { listed, quote } from '../messages.js';
import type { CatalogueVendor } from '../vendors.js';
import { columnsNamed, comparable, isBlank } from './names.js';

/** All the rows of an items file. */
export interface Sheet extends Source, TableHead {
  /** Every column's name as written, or `column1` and so on. */
  names: string[];
  rows: Row[];
  vendor: Partial<CatalogueVendor>;
}

/** The columns that say which item a row belongs to. */
export interface Keys extends Record<'id' | 'parent' | 'kind' | 'view' | 'variantList' | 'variantId', number[]> {
  /** Where a product that has no row of its own gets its id. */
  groupId: number[];
  /** Whoever chooses the variants' own column wants each variant as an item. */
  isApart: boolean;
}

/** The columns of each role, the likeliest first. Each of `flags` holds 0 and 1, for the tag that `labels` names. */
export type Columns = Keys &
  Record<ItemRole | 'spareTags' | 'salePeriod' | 'flags' | 'numbers', number[]> & { labels: string[] };

/** Adds to an item what one row says of it. */
export type FieldReader = (item: CatalogueItem, row: Row) => void;

/** Enough rows to tell what a column holds. */
export const GUESS_ROWS = 1000;
/** The share of its cells that says what a column holds, since a few may be mistakes. Half will do beside a name. */
export const [MOST, HALF] = [0.9, 0.5];
export const MOST_NAMES_SHOWN = 60;

/** Whether at least this share of a column's cells, of those that are not blank, pass the test. */
export function holds(rows: Row[], column: number, test: (cell: string, row: Row) => boolean, share = 1): boolean {
  let [passed, failed] = [0, 0];
  for (const row of rows) {
    if (isBlank(row.cells[column])) continue;
    if (test(row.cells[column], row)) passed++;
    else if (++failed > (1 - share) * rows.length) return false;
  }
  return passed > 0 && passed >= share * (passed + failed);
}

/** The number of different cells in a column, as a share of the first rows. */
export function variety(rows: Row[], column: number): number {
  const cells = rows.slice(0, GUESS_ROWS).map((row) => row.cells[column]);
  return new Set(cells.filter((cell) => !isBlank(cell))).size / cells.length;
}

/** The first of these columns' cells that is not blank. */
export function cellIn({ cells }: Row, columns: number[]): string {
  for (const column of columns) if (!isBlank(cells[column])) return cells[column];
  return '';
}

export function vendorColumns({ names, vendor }: Sheet, role: string): number[] {
  return columnsNamed(names, vendor.columns?.[role]?.split(' ') ?? []);
}

/** The columns that a role's flag names, if it was given. */
export function chosenColumns({ names, options, path }: Sheet, role: ItemRole | 'id'): number[] | undefined {
  const chosen = role === 'id' ? options.itemColumn : options[`${role}Column`];
  if (chosen === undefined) return undefined;
  return [chosen].flat().flatMap((wanted) => {
    if (wanted === NO_COLUMN && role !== 'id') return [];
    const exact = isPosition(wanted) ? Number(wanted) - 1 : names.indexOf(wanted);
    const found = exact in names ? [exact] : columnsNamed(names, [comparable(wanted)]);
    if (found.length === 1) return found;
    const problem = `${roleFlag(role)} ${quote(wanted)} ${found.length > 1 ? 'fits several columns' : 'is not'} in ${path}.`;
    throw new InputError(`${problem} Give a column's number, or one of ${listed(names, MOST_NAMES_SHOWN)}.`);
  });
}

/** The flags to choose between, as they can be pasted. */
export function flagChoice(sheet: Sheet, role: ItemRole | 'id', columns: number[]): string {
  return choices(sheet, roleFlag(role), columns) || `${roleFlag(role)} with a column's name or number`;
}
