import { isCostName } from '@hushrec/shared/catalogue';
import { ITEM_NAMES, words } from '../formats/columns.js';
import { LIST_SEPARATOR, type Row } from '../formats/table.js';
import { lineError, listed } from '../messages.js';
import { columnsNamed, columnsWorded, isBlank, NAMES } from './names.js';
import { cellIn, chosenColumns, flagChoice, GUESS_ROWS, holds, type Sheet, variety, vendorColumns } from './sheet.js';

/** The columns that say which item a row belongs to. */
export interface Keys extends Record<'id' | 'parent' | 'kind' | 'view' | 'variantList' | 'variantId', number[]> {
  /** Where a product that has no row of its own gets its id. */
  groupId: number[];
  /** Whoever chooses the variants' own column wants each variant as an item. */
  isApart: boolean;
}

const [ITEM_IDS, ITEM, THING_IDS, ...OTHERS] = ITEM_NAMES;
/** The surest group first. Two columns of one group are ambiguous. */
export const ID_NAMES = [ITEM_IDS, ITEM, ['id'], THING_IDS, ...OTHERS, ['parentasin'], ['handle', 'urlhandle']];

// Shops write the kind of a row in English, whatever the language of the header.
const WHOLE = /^(product|simple|variable|configurable|grouped|external|bundle|parent)\b/i;
const PART = /variation|^(variant|sku|rule|image|video|media|child|product_option)$/i;
/** A file this wide, with a column of kinds, is a shop's export even if it has no variants. */
const SHOP_COLUMNS = 12;
const MOST = 0.9;

export function findKeys(sheet: Sheet): Keys {
  const { names, rows, header } = sheet;
  const known = (role: string): number[] => vendorColumns(sheet, role);
  const isKind = (column: number): boolean =>
    holds(rows, column, (cell) => WHOLE.test(cell) || PART.test(cell), MOST) &&
    rows.some(({ cells }) => WHOLE.test(cells[column])) &&
    (names.length >= SHOP_COLUMNS || rows.some(({ cells }) => PART.test(cells[column])));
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
  return {
    id: [rowId],
    parent,
    groupId,
    kind,
    variantId,
    isApart,
    view: known('view'),
    variantList: known('variantList'),
  };
}

function namedId(sheet: Sheet, kind: number[]): number {
  const { names, rows, header, path } = sheet;
  const worded = columnsWorded(names, 'id').filter((column) => kind.length > 0 || variety(rows, column) > MOST);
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
    return worded.filter((at) => titles.length > 0 && holds(rows, at, (_, row) => !cellIn(row, titles), 0.5));
  if (worded.length > 0) return worded;
  const wholes = rows.filter((row) => !PART.test(cellIn(row, kind)));
  // A product's ids come first in its row.
  const codes = new Set(wholes.flatMap(({ cells }) => cells.slice(0, 3)));
  const refers = (column: number): boolean =>
    wholes.slice(0, GUESS_ROWS).every(({ cells }) => !cells[column]) &&
    holds(rows, column, (cell) => /^id:\d/.test(cell) || codes.has(cell), MOST);
  return [...names.keys()].filter(refers).slice(-1);
}

/** One item and the positions of the rows that describe it, its own first. */
export interface Product {
  id: string;
  rows: number[];
}

interface Folding {
  products: Product[];
  /** The product that each variant's id or SKU stands for. */
  variants: Map<string, string>;
  /** The rows that belong to no item. */
  orphans: { reason: string; line: number; text?: string }[];
}

/** Sorts rows into products. A row for a variant, a picture or a store view joins the product that it names or follows. */
export function foldRows({ names, rows }: Sheet, keys: Keys, title: number[]): Folding {
  const { products, variants, orphans }: Folding = { products: [], variants: new Map(), orphans: [] };
  const idOf = ({ cells }: Row): string => (cells[keys.id[0]] ?? '').replace(APOSTROPHE, '');
  const listers = new Map<string, string>();
  for (const row of keys.variantList.length > 0 ? rows : [])
    for (const [, sku] of cellIn(row, keys.variantList).matchAll(/\bsku=([^,|]+)/g)) listers.set(sku, idOf(row));
  const isPart = (row: Row): boolean => PART.test(cellIn(row, keys.kind));
  const parentOf = (row: Row): string =>
    (keys.kind.length === 0 || isPart(row) ? cellIn(row, keys.parent) : '') ||
    (listers.get(idOf(row)) ?? (cellIn(row, keys.view) && idOf(row)));
  const references = new Set(rows.map(parentOf).filter(Boolean));
  // WooCommerce names a parent by its SKU, or as `id:12`.
  const postId = keys.kind.length > 0 && references.size > 0 ? columnsNamed(names, ['id']) : [];
  const sku = postId.length > 0 ? [...columnsNamed(names, ['sku']), postId[0] + 2].slice(0, 1) : [];
  const wholeIds = new Set(keys.kind.length > 0 ? rows.filter((row) => !isPart(row)).map(idOf) : []);
  const partsRepeatId = rows.every((row) => !isPart(row) || wholeIds.has(idOf(row)));

  const byName = new Map<string, Product>();
  const shared = new Set<string>();
  const mapCodes = (row: Row, { id }: Product, columns: number[]): void => {
    for (const written of columns.flatMap((column) => row.cells[column]?.split(LIST_SEPARATOR) ?? [])) {
      const code = written.replace(APOSTROPHE, '');
      // Shopify lets two products share a SKU, which then names neither.
      if ((variants.get(code) ?? id) !== id) shared.add(code);
      if (code) variants.set(code, id);
    }
  };
  const start = (at: number, id: string, aliases: string[]): Product | undefined => {
    if (!id) return void orphans.push({ reason: 'the item id is missing', line: rows[at].line });
    const product = products[products.push({ id, rows: [at] }) - 1];
    for (const name of aliases) if (references.has(name) || wholeIds.has(name)) byName.set(name, product);
    mapCodes(rows[at], product, keys.isApart ? [] : keys.variantId);
    return product;
  };

  // Products go first, since a variant's row may come before its product's.
  const pending: [at: number, above?: Product][] = [];
  let above: Product | undefined;
  rows.forEach((row, at) => {
    const isUnnamed = !idOf(row) && keys.parent.length === 0 && !cellIn(row, title) && cellIn(row, keys.variantId);
    if (parentOf(row) || isPart(row) || isUnnamed) return void pending.push([at, above]);
    const post = cellIn(row, postId);
    // Often only the variations have SKUs. Their parent then goes by the name that they call it.
    const id = idOf(row) || (post && /variable/i.test(cellIn(row, keys.kind)) ? `id:${post}` : '');
    above = start(at, id, [post, `id:${post}`, cellIn(row, sku), id]);
  });
  const withIds = new Set(keys.isApart ? rows.filter(idOf).map(parentOf) : []);
  const firsts = new Map<string, number>();
  for (const [at, previous] of pending) {
    const [row, name] = [rows[at], parentOf(rows[at])];
    const follows = !name && !/variation/i.test(cellIn(row, keys.kind)) ? previous : undefined;
    const product = name ? byName.get(name) : isPart(row) && partsRepeatId ? byName.get(idOf(row)) : follows;
    if (keys.isApart) {
      const first = firsts.get(name) ?? at;
      firsts.set(name, first);
      // Rows that only add a picture have no SKU, and are no loss.
      const isWanted = idOf(row) || (first === at && !withIds.has(name));
      const variant = isWanted ? start(at, idOf(row), []) : undefined;
      if (isBlank(cellIn(row, title))) variant?.rows.push(first);
    } else if (product) {
      product.rows.push(at);
      // A row that only follows its product is numbered apart from the products.
      mapCodes(row, product, name ? [...keys.id, ...keys.variantId] : keys.variantId);
    } else if (isPart(row)) orphans.push({ reason: 'the parent is not in the file', line: row.line, text: name });
    else start(at, cellIn(row, keys.groupId) || idOf(row), [name]);
  }
  // An id that names a product names nothing else.
  if (variants.size > 0) for (const code of [...shared, ...products.map(({ id }) => id)]) variants.delete(code);
  orphans.sort((a, b) => a.line - b.line);
  return { products: products.sort((a, b) => a.rows[0] - b.rows[0]), variants, orphans };
}

/** Shopify puts one before a code of digits, so that spreadsheets keep it as text. */
const APOSTROPHE = /^'(?=\d)/;
