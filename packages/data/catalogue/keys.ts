import { isCostName } from '@hushrec/shared/catalogue';
import { words } from '../formats/columns.js';
import { lineError, listed } from '../messages.js';
import { columnsNamed, columnsWorded, ID_NAMES, NAMES, PART, WHOLE } from './names.js';
import {
  cellIn,
  chosenColumns,
  flagChoice,
  HALF,
  holds,
  type Keys,
  MOST,
  type Sheet,
  variety,
  vendorColumns,
} from './sheet.js';

/** A file this wide, whose rows are "simple", is a shop's export even if it has no variants. */
const SHOP_COLUMNS = 12;

export function findKeys(sheet: Sheet): Keys {
  const { names, rows, header } = sheet;
  const known = (role: string): number[] => vendorColumns(sheet, role);
  const isKind = (column: number): boolean =>
    holds(rows, column, (cell) => WHOLE.test(cell) || PART.test(cell), MOST) &&
    rows.some(({ cells }) => WHOLE.test(cells[column])) &&
    rows.some(({ cells }) => PART.test(cells[column]) || (names.length >= SHOP_COLUMNS && cells[column] === 'simple'));
  const kind = header ? [...known('kind'), ...[...names.keys()].filter(isKind)].slice(0, 1) : [];
  const chosen = chosenColumns(sheet, 'id');
  const [id] = chosen ?? (header ? [known('id').at(0) ?? namedId(sheet, kind)] : [0]);
  const chosenParent = chosenColumns(sheet, 'parent');
  const groups = [...known('parent'), ...columnsNamed(names, NAMES.parent)];
  const parent = (chosenParent ?? (groups.length > 0 ? groups : evidentParent(sheet, kind))).slice(0, 1);
  const isProductId = known('id').includes(id);
  const isApart = Boolean(chosen && !chosenParent) && groups.length > 0 && id !== parent[0] && !isProductId;
  // Beside a product's own row only the ids count: orders by SKU would match variants and silently miss the rest.
  const codes = parent.length > 0 && kind.length === 0 ? words('id asin itemid sku') : [];
  const variantId = columnsNamed(names, [...words('variantsku variantid variantssku variantsid'), ...codes]);
  const rowId = id === groups[0] && !isProductId ? (variantId.at(0) ?? id) : id;
  const groupId = isProductId || isApart || kind.length > 0 ? [] : parent;
  const [view, variantList] = [known('view'), known('variantList')];
  return { id: [rowId], parent, groupId, kind, variantId, isApart, view, variantList };
}

function namedId(sheet: Sheet, kind: number[]): number {
  const { names, rows, header, path } = sheet;
  const worded = columnsWorded(names, 'id').filter((column) => kind.length > 0 || variety(rows, column) > HALF);
  const groups = [...ID_NAMES.map((group) => columnsNamed(names, group)), worded];
  // Where rows are of several kinds, some have no SKU, but all have an id.
  const isFull = (column: number): boolean => kind.length === 0 || rows.every(({ cells }) => cells[column]);
  const found = [...groups.map((columns) => columns.filter(isFull)), ...groups]
    .map((columns) => columns.filter((column) => !kind.includes(column)))
    .find((columns) => columns.length > 0);
  if (found?.length === 1) return found[0];
  const problem = found ? 'the item id could be any of' : 'found no item id column among';
  const among = listed(found?.map((column) => names[column]) ?? names);
  throw lineError(path, header?.line ?? 1, `${problem} ${among}. To choose it, ${idAdvice(sheet, found)}`);
}

/** Suggests the columns whose cells all differ, codes before words. */
export function idAdvice(sheet: Sheet, likely?: number[]): string {
  const { names, rows } = sheet;
  const unique = [...names.keys()].filter((column) => variety(rows, column) === 1 && !isCostName(names[column]));
  const codes = unique.filter((column) => holds(rows, column, (cell) => !/[\s/]|[.,]\d\d?$/.test(cell)));
  const flags = flagChoice(sheet, 'id', likely ?? (codes.length > 0 ? codes : unique.slice(0, 1)));
  return `add ${flags}. Without an events file, --item-column does the same.`;
}

/** A column called "parent" may also describe a tree of items, so the rows have to show that they are variants. */
function evidentParent({ names, rows }: Sheet, kind: number[]): number[] {
  const [worded, titles] = [columnsWorded(names, 'parent'), columnsWorded(names, 'title')];
  if (kind.length === 0)
    return worded.filter((at) => titles.length > 0 && holds(rows, at, (_, row) => !cellIn(row, titles), HALF));
  if (worded.length > 0) return worded;
  const wholes = rows.filter((row) => !PART.test(cellIn(row, kind)));
  // A product's ids come first in its row.
  const codes = new Set(wholes.flatMap(({ cells }) => cells.slice(0, 3)));
  const refers = (column: number): boolean =>
    wholes.every(({ cells }) => !cells[column]) &&
    holds(rows, column, (cell) => /^id:\d/.test(cell) || codes.has(cell), MOST);
  return [...names.keys()].filter(refers).slice(-1);
}
