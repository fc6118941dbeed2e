import { LIST_SEPARATOR, type Row } from '../formats/table.js';
import { columnsNamed, columnsWorded, PART } from './names.js';
import { cellIn, type Keys, type Sheet } from './sheet.js';

/** Shopify puts one before a SKU of digits, so that spreadsheets keep it as text. */
const APOSTROPHE = /^'(?=\d)/;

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
  const idOf = ({ cells }: Row): string => cells[keys.id[0]] ?? '';
  const listers = new Map<string, string>();
  for (const row of keys.variantList.length > 0 ? rows : [])
    for (const [, sku] of cellIn(row, keys.variantList).matchAll(/\bsku=([^,|]+)/g)) listers.set(sku, idOf(row));
  const isPart = (row: Row): boolean => PART.test(cellIn(row, keys.kind));
  const parentOf = (row: Row): string =>
    (keys.kind.length === 0 || isPart(row) ? cellIn(row, keys.parent) : '') ||
    (listers.get(idOf(row)) ?? (cellIn(row, keys.view) && idOf(row)));
  const references = new Set(rows.map(parentOf).filter(Boolean));
  // WooCommerce names a parent by its SKU, or as `id:12`. In every language the SKU is two columns after the id.
  const postId = keys.kind.length > 0 && references.size > 0 ? columnsNamed(names, ['id']) : [];
  const sku =
    postId.length > 0
      ? [
          [...columnsNamed(names, ['sku']), ...columnsWorded(names, 'id')].find((at) => at !== postId[0]) ??
            postId[0] + 2,
        ]
      : [];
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
      const variant = isWanted ? start(at, idOf(row).replace(APOSTROPHE, ''), []) : undefined;
      if (!cellIn(row, title)) variant?.rows.push(first);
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
