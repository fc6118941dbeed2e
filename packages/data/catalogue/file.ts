import { decodeHTMLStrict } from 'entities';
import { type CatalogueItem, MAX_CATALOGUE_ITEMS, withoutCosts } from '@hushrec/shared/catalogue';
import { flagValue } from '../formats/columns.js';
import { IdIndex } from '../formats/ids.js';
import { ITEM_ROLES, type ReadOptions } from '../formats/options.js';
import { SetAside } from '../formats/set-aside.js';
import { MAX_CATALOGUE_FILE_BYTES } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import { classifyColumns } from './columns.js';
import { findKeys, idAdvice } from './keys.js';
import { linkReader } from './links.js';
import { availabilityReader, descriptionReader, publishedReader, vectorReader } from './meaning.js';
import { numberReader } from './numbers.js';
import { foldRows, type Product } from './products.js';
import { columnUses, type Publication, withheldColumns } from './publication.js';
import { readSheet } from './rows.js';
import { cellIn, type Columns, flagChoice, GUESS_ROWS, type Keys, type Sheet } from './sheet.js';
import { tagReader } from './tags.js';

const YEAR_IN_TITLE = /\(((?:18|19|20)\d\d)\)$/;

/** A catalogue, and how it was read. */
export interface InspectedCatalogue {
  items: CatalogueItem[];
  /** What each column was taken for, by its name. */
  columns: Record<string, string>;
  publication: Publication;
  /** The options that name the columns as they were read. */
  settings: ReadOptions;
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
  const sheet = await readSheet({ path, options, notes, maxBytes: MAX_CATALOGUE_FILE_BYTES });
  const { rows } = sheet;
  const keys = findKeys(sheet);
  const withheld = withheldColumns(sheet, keys);
  const columns = classifyColumns(sheet, keys, withheld);
  const { uses, publication } = columnUses(sheet, columns, withheld);
  const last = rows[rows.length - 1];
  const isTotal = /^(grand )?totals?:?$/i.test(cellIn(last, keys.id)) && !cellIn(last, columns.title);
  if (isTotal && rows.length > 1 && last.cells.length > 1)
    notes.push(`${path}: left out the totals on line ${rows.pop()?.line}.`);

  const { products, variants, orphans } = foldRows(sheet, keys, columns.title);
  if (orphans.length > rows.length / 2) {
    const [{ reason, line, text }] = orphans;
    const remedy = text === undefined ? `Fill in the ids, or ${idAdvice(sheet)}` : 'Export the parent products too.';
    throw lineError(
      path,
      line,
      `${reason}, and ${orphans.length} of ${counted(rows.length, 'row')} would be set aside. ${remedy}`,
    );
  }
  for (const { reason, line, text } of orphans) setAside.add(reason, line, text);
  const rowReasons = setAside.reasons().length;

  const { items, withheld: costTags } = withoutCosts(
    mergeProducts(sheet, products, describeRows(sheet, columns, setAside), keys),
  );
  publication.withheld = [...publication.withheld, ...costTags];
  const folded = rows.length - orphans.length - products.length;
  if (folded > 0 && !keys.isApart)
    notes.push(`${path}: merged ${counted(folded, 'row')} of variants, pictures or store views into their products.`);
  notes.push(...setAside.notes('row').slice(0, rowReasons), ...setAside.notes('cell').slice(rowReasons));
  return { items, columns: uses, publication, settings: settingsOf(sheet, columns), variants, setAside, notes };
}

function settingsOf(sheet: Sheet, columns: Columns): ReadOptions {
  const settings: ReadOptions = { ...sheet.options, idColumn: flagValue(sheet, columns.id[0]) };
  for (const role of ITEM_ROLES) {
    const found = role === 'parent' && columns.isApart ? [] : columns[role].map((column) => flagValue(sheet, column));
    if (found.length > 0) settings[`${role}Column`] = found.length > 1 ? found : found[0];
  }
  return settings;
}

/** What each row says. The id comes once rows are sorted into products. */
function describeRows(sheet: Sheet, columns: Columns, setAside: SetAside): CatalogueItem[] {
  const tidy = (text: string): string =>
    sheet.vendor.isWebText || columns.kind.length > 0 ? decodeHTMLStrict(text) : text;
  // Earlier releases ignored some columns, so not even --strict stops at a cell of theirs.
  const unread = new SetAside(sheet.path);
  const readers = [
    tagReader(sheet, columns, tidy),
    numberReader(sheet, columns, setAside),
    linkReader('url', columns.link, setAside),
    linkReader('image', columns.image, setAside),
    descriptionReader(columns.description),
    publishedReader(sheet, columns.published, unread),
    availabilityReader(sheet, columns.availability, unread),
    vectorReader(columns.vector, unread),
  ];
  const described = sheet.rows.map((row, at) => {
    // Titles are printed, so they carry nothing that a terminal would act on.
    const title = tidy(row.cells[columns.title[0]] ?? '')
      .replace(/\p{Cc}+/gu, ' ')
      .trim();
    const year = YEAR_IN_TITLE.exec(title)?.[1];
    const item: CatalogueItem = title ? { id: '', title } : { id: '' };
    if (year) item.numbers = { year: Number(year) };
    for (const read of readers) read(item, row);
    // Frees the memory. The first rows stay, for the advice in an error.
    if (at >= GUESS_ROWS) row.cells.length = 0;
    return item;
  });
  sheet.notes.push(...unread.notes('cell'));
  return described;
}

/** Each field comes from the first of a product's rows that has it. An id may recur only as a copy. */
function mergeProducts(
  sheet: Sheet,
  products: Product[],
  described: CatalogueItem[],
  { isApart, id: idColumn }: Keys,
): CatalogueItem[] {
  const index = new IdIndex('item', MAX_CATALOGUE_ITEMS);
  const [items, lines]: [CatalogueItem[], number[]] = [[], []];
  for (const { id, rows } of products) {
    const item = Object.assign(rows.map((at) => described[at]).reduce(fillGaps), { id });
    // A product is available if any of its variants is. That is the usual case, and goes unsaid.
    if (item.available || (!isApart && rows.some((at) => described[at].available))) delete item.available;
    const { line } = sheet.rows[rows[0]];
    const position = index.positionOf(id, sheet.path, line);
    lines[position] ??= line;
    if ((items[position] ??= item) === item || withoutLinks(items[position]) === withoutLinks(item)) continue;
    const problem = `the item ${quote(id)} is described differently on line ${lines[position]}.`;
    const variants = `If the rows are variants of one product, add ${flagChoice(sheet, 'parent', idColumn)}.`;
    throw lineError(sheet.path, line, `${problem} ${variants} Otherwise keep one row, or ${idAdvice(sheet)}`);
  }
  return items;
}

function fillGaps(item: CatalogueItem, later: CatalogueItem): CatalogueItem {
  const merged = { ...item, ...later, ...item };
  return item.numbers && later.numbers ? { ...merged, numbers: { ...later.numbers, ...item.numbers } } : merged;
}

/** An export may repeat an item for each of its pictures. */
function withoutLinks({ title, tags, numbers }: CatalogueItem): string {
  return JSON.stringify([title, tags, numbers]);
}
