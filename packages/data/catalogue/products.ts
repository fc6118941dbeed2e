import { type ColumnRole, findColumn, missingColumn } from '../formats/columns.js';
import type { Row, TableHead } from '../formats/table.js';
import { columnsNamed, isBlank, NAMES, shopOf } from './names.js';

/** The columns that say which item a row belongs to. */
export type KeyColumns = { id: number } & (
  | { form: 'plain' }
  /** Rows that share a group are one product. `codes` name the variant. */
  | { form: 'grouped'; group: number; codes: number[]; idFrom: number }
  /** Each variant is an item, and takes what it lacks from the first row of its group. */
  | { form: 'inheriting'; group: number }
  /** A variation's row names its parent's row, by SKU or as `id:12`. */
  | { form: 'parented'; parent: number; type: number; postId?: number; sku?: number }
);

export function findKeys(head: TableHead, role: ColumnRole, path: string): KeyColumns {
  const header = head.header?.cells ?? [];
  const first = (names: string[]): number | undefined => columnsNamed(header, names).at(0);
  const chosen = role.chosen === undefined ? undefined : findColumn(head, role, path);
  const shop = shopOf(header);

  if (shop === 'shopify') {
    const [group] = columnsNamed(header, NAMES.handle);
    const productIds = columnsNamed(header, ['id', 'productid', ...NAMES.handle]);
    const id = chosen ?? productIds[0];
    if (!productIds.includes(id)) return { form: 'inheriting', id, group };
    return { form: 'grouped', id, group, idFrom: id, codes: columnsNamed(header, NAMES.variantCodes) };
  }

  const id = chosen ?? findColumn(head, role, path) ?? (head.header ? undefined : 0);
  if (id === undefined) throw missingColumn(head, role, path);
  const [parent, type] = [first(['parent']), first(['type'])];
  if (shop === 'woocommerce' && parent !== undefined && type !== undefined) {
    return { form: 'parented', id, parent, type, postId: first(['id']), sku: first(['sku']) };
  }
  const group = first(NAMES.group);
  // Whoever chooses the variants' own column wants the variants.
  if (group === undefined || (chosen !== undefined && chosen !== group)) return { form: 'plain', id };
  const codes = columnsNamed(header, ['id', 'asin', 'itemid', 'sku']);
  return { form: 'grouped', id: id === group ? (codes[0] ?? id) : id, group, idFrom: group, codes };
}

/** WooCommerce writes types such as "variation, virtual" and "subscription_variation". */
function isVariation(cells: string[], type: number): boolean {
  return /variation/i.test(cells[type] ?? '');
}

/** One item and the positions of the rows that describe it, its own first. */
export interface Product {
  id: string;
  rows: number[];
}

export interface Folding {
  products: Product[];
  /** The product that each variant's id or SKU stands for. */
  variants: Map<string, string>;
  /** The rows that belong to no item. */
  orphans: { reason: string; line: number; text?: string }[];
}

type Keys<Form> = Extract<KeyColumns, { form: Form }>;

/** Sorts a file's rows into products. */
export function foldRows(rows: Row[], keys: KeyColumns): Folding {
  const folding: Folding = { products: [], variants: new Map(), orphans: [] };
  if (keys.form === 'grouped') foldGroups(rows, keys, folding);
  else if (keys.form === 'inheriting') spreadGroups(rows, keys, folding);
  else if (keys.form === 'parented') foldVariations(rows, keys, folding);
  else rows.forEach((row, at) => addProduct(row.cells[keys.id], row, [at], folding));
  // An id that names a product names nothing else.
  if (folding.variants.size > 0) for (const { id } of folding.products) folding.variants.delete(id);
  return folding;
}

function addProduct(id: string | undefined, { line }: Row, rows: number[], folding: Folding): Product | undefined {
  if (id) return folding.products[folding.products.push({ id, rows }) - 1];
  folding.orphans.push({ reason: 'the item id is missing', line });
  return undefined;
}

function foldGroups(rows: Row[], { id, group, idFrom, codes }: Keys<'grouped'>, folding: Folding): void {
  const byGroup = new Map<string, Product | undefined>();
  const shared = new Set<string>();
  rows.forEach((row, at) => {
    const { cells } = row;
    if (isBlank(cells[group])) return void addProduct(cells[id], row, [at], folding);
    const product = byGroup.get(cells[group]) ?? addProduct(cells[idFrom], row, [], folding);
    if (!product) return;
    byGroup.set(cells[group], product);
    product.rows.push(at);
    for (const code of codes.map((column) => withoutApostrophe(cells[column])).filter(Boolean)) {
      if ((folding.variants.get(code) ?? product.id) !== product.id) shared.add(code);
      folding.variants.set(code, product.id);
    }
  });
  // Shopify lets two products share a SKU, which then names neither.
  for (const code of shared) folding.variants.delete(code);
}

function spreadGroups(rows: Row[], { id, group }: Keys<'inheriting'>, folding: Folding): void {
  const firstRows = new Map<string, number>();
  const listed = new Set(rows.filter(({ cells }) => cells[id]).map(({ cells }) => cells[group]));
  rows.forEach((row, at) => {
    const handle = row.cells[group];
    const first = firstRows.get(handle) ?? at;
    firstRows.set(handle, first);
    // Rows that only add a picture have no SKU, and are no loss.
    if (!row.cells[id] && listed.has(handle)) return;
    if (row.cells[id] || first === at) addProduct(withoutApostrophe(row.cells[id]), row, [at, first], folding);
  });
}

function foldVariations(rows: Row[], { id, parent, type, postId, sku }: Keys<'parented'>, folding: Folding): void {
  const cell = ({ cells }: Row, column?: number): string => (column === undefined ? '' : (cells[column] ?? ''));
  const byReference = new Map<string, Product>();
  rows.forEach((row, at) => {
    if (isVariation(row.cells, type)) return;
    const reference = cell(row, postId) && `id:${cell(row, postId)}`;
    // Often only the variations have SKUs. Their parent then goes by the name that they call it.
    const name = cell(row, id) || (/variable/i.test(cell(row, type)) ? reference : '');
    const product = addProduct(name, row, [at], folding);
    if (product) for (const key of [reference, cell(row, sku)].filter(Boolean)) byReference.set(key, product);
  });
  rows.forEach((row, at) => {
    if (!isVariation(row.cells, type)) return;
    const text = cell(row, parent);
    const product = byReference.get(text) ?? byReference.get(`id:${text.replace(/^id:\s*/i, '')}`);
    if (!product) return void folding.orphans.push({ reason: 'the parent is not in the file', line: row.line, text });
    product.rows.push(at);
    // Only the id column: were SKUs mapped too, orders by SKU would match variations and silently miss the rest.
    if (cell(row, id)) folding.variants.set(cell(row, id), product.id);
  });
}

/** Shopify puts an apostrophe before a code of digits, so that spreadsheets keep it as text. */
function withoutApostrophe(code = ''): string {
  return code.replace(/^'(?=\d)/, '');
}
