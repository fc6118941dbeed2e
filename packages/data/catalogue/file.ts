import { decodeHTMLStrict } from 'entities';
import { type CatalogueItem, MAX_CATALOGUE_ITEMS, withoutCosts } from '@hushrec/shared/catalogue';
import { IdIndex } from '../formats/ids.js';
import type { ReadOptions } from '../formats/options.js';
import { SetAside } from '../formats/set-aside.js';
import type { Row } from '../formats/table.js';
import { MAX_CATALOGUE_FILE_BYTES } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import { type CatalogueColumns, classifyColumns, columnNames } from './columns.js';
import { addLinks } from './links.js';
import { addMeaning } from './meaning.js';
import { isAmazon } from './names.js';
import { addNumbers } from './numbers.js';
import { type Folding, foldRows, type Product } from './products.js';
import { columnNotes, columnUses, type Publication, publicationOf, withheldColumns } from './publication.js';
import { readRows } from './rows.js';
import { addTags } from './tags.js';

const YEAR_IN_TITLE = /\(((?:18|19|20)\d\d)\)$/;

/** A catalogue, and how it was read. */
export interface InspectedCatalogue {
  items: CatalogueItem[];
  /** What each column was taken for, by its name. */
  columns: Record<string, string>;
  publication: Publication;
  /** The product that each folded variant's id or SKU stands for. */
  variants: Map<string, string>;
  /** Whole rows, and then single cells. */
  setAside: SetAside;
  /** What was inferred, and then what was set aside. */
  notes: string[];
}

/**
 * Reads a list of ids, or a table or feed of ids with titles, tags, numbers and links. `notes` receives what was inferred.
 * @example await readCatalogue('movies.csv') // [{ id: '1', title: 'Toy Story (1995)', tags: [...], numbers: {...} }]
 */
export async function readCatalogue(
  path: string,
  options: ReadOptions = {},
  notes: string[] = [],
): Promise<CatalogueItem[]> {
  const catalogue = await inspectCatalogue(path, options);
  notes.push(...catalogue.notes);
  return catalogue.items;
}

export async function inspectCatalogue(path: string, options: ReadOptions = {}): Promise<InspectedCatalogue> {
  const notes: string[] = [];
  const setAside = new SetAside(path, options.strict);
  const source = { path, options, notes, maxBytes: MAX_CATALOGUE_FILE_BYTES };
  const { head, rows, keys } = await readRows(source);
  const withheld = withheldColumns(columnNames(head), keys, source);
  const columns = classifyColumns(head, rows, keys, [...withheld.keys()]);
  const uses = columnUses(columns, keys, withheld);
  if (head.header || columns.flags.length === 0) notes.push(...columnNotes(uses, path));
  if (rows.length > 1 && isTotal(rows[rows.length - 1], keys.id, columns))
    notes.push(`${path}: left out the totals on line ${rows.pop()?.line}.`);

  const { products, variants, orphans } = foldRows(rows, keys);
  refuseMostlyOrphans(orphans, rows.length, path);
  for (const { reason, line, text } of orphans) setAside.add(reason, line, text);
  const rowReasons = setAside.reasons().length;

  // Shops and Amazon keep text as web pages have it, with `&amp;`.
  const isWebText = columns.shop !== undefined || isAmazon(columns.names);
  const tidy = (text: string): string => (isWebText ? decodeHTMLStrict(text) : text);
  const described = rows.map(({ cells }) =>
    describe(columns.title === undefined ? '' : tidy(cells[columns.title] ?? '')),
  );
  addTags(described, rows, columns, tidy);
  notes.push(...addNumbers(described, { rows, columns, decimal: options.decimal, isJson: head.isJson, setAside }));
  addLinks(described, rows, columns, setAside);
  // Earlier releases ignored these columns, so not even --strict stops at a cell of theirs.
  const unread = new SetAside(path);
  addMeaning(described, rows, columns.names, columns.meaning, options, unread);
  notes.push(...unread.notes('cell'));
  const { items, withheld: costTags } = withoutCosts(
    mergeProducts(products, described, rows, path, keys.form === 'inheriting'),
  );
  const publication = publicationOf(columns, keys, withheld);
  publication.withheld = [...publication.withheld, ...costTags];

  const folded = rows.length - orphans.length - products.length;
  if (folded > 0 && keys.form !== 'inheriting')
    notes.push(`${path}: merged ${counted(folded, 'row')} of variants or pictures into their products.`);
  notes.push(...setAside.notes('row').slice(0, rowReasons), ...setAside.notes('cell').slice(rowReasons));
  return { items, columns: uses, publication, variants, setAside, notes };
}

function isTotal({ cells }: Row, id: number, { title }: CatalogueColumns): boolean {
  return cells.length > 1 && /^(grand )?totals?:?$/i.test(cells[id]) && (title === undefined || !cells[title]);
}

function refuseMostlyOrphans(orphans: Folding['orphans'], rows: number, path: string): void {
  if (orphans.length <= rows / 2) return;
  const [{ reason, line, text }] = orphans;
  const remedy =
    text === undefined
      ? 'Fill in the ids, or choose their column with --item-column.'
      : 'Export the parent products too.';
  throw lineError(
    path,
    line,
    `${reason}, and ${orphans.length} of ${counted(rows, 'row')} would be set aside. ${remedy}`,
  );
}

/** What a title tells. The id comes once rows are sorted into products. */
function describe(written: string): CatalogueItem {
  // Titles are printed, so they carry nothing that a terminal would act on.
  const title = written.replace(/\p{Cc}+/gu, ' ').trim();
  if (!title) return { id: '' };
  const year = YEAR_IN_TITLE.exec(title)?.[1];
  return year ? { id: '', title, numbers: { year: Number(year) } } : { id: '', title };
}

/** Each field comes from the first of a product's rows that has it. An id may recur only as a copy. */
function mergeProducts(
  products: Product[],
  described: CatalogueItem[],
  rows: Row[],
  path: string,
  areVariants: boolean,
): CatalogueItem[] {
  const index = new IdIndex('item', MAX_CATALOGUE_ITEMS);
  const firsts: { item: CatalogueItem; line: number }[] = [];
  for (const product of products) {
    const item = { ...product.rows.map((at) => described[at]).reduce(fillGaps), id: product.id };
    // A product is available if any of its variants is. That is the usual case, and goes unsaid.
    if (item.available || (!areVariants && product.rows.some((at) => described[at].available))) delete item.available;
    const { line } = rows[product.rows[0]];
    const first = (firsts[index.positionOf(item.id, path, line)] ??= { item, line });
    if (first.item === item || withoutLinks(first.item) === withoutLinks(item)) continue;
    const problem = `the item ${quote(item.id)} is described differently on line ${first.line}.`;
    throw lineError(path, line, `${problem} Keep one row, or choose the id column with --item-column.`);
  }
  return firsts.map(({ item }) => item);
}

function fillGaps(item: CatalogueItem, later: CatalogueItem): CatalogueItem {
  const merged = { ...item, ...later, ...item };
  return item.numbers && later.numbers ? { ...merged, numbers: { ...later.numbers, ...item.numbers } } : merged;
}

/** An export may repeat an item for each of its pictures. */
function withoutLinks({ title, tags, numbers }: CatalogueItem): string {
  return JSON.stringify([title, tags, numbers]);
}
