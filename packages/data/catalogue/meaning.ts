import { decodeHTML } from 'entities';
import { type CatalogueItem, MAX_VECTOR_LENGTH, packVector, storedDescription } from '@hushrec/shared/catalogue';
import { timeText } from '../formats/cell-text.js';
import { words } from '../formats/columns.js';
import type { ReadOptions } from '../formats/options.js';
import type { SetAside } from '../formats/set-aside.js';
import { LIST_SEPARATOR, type Row } from '../formats/table.js';
import { isSurelyTime, numberKindOf, timeReadings } from '../formats/times.js';
import { lineError, quote } from '../messages.js';
import { withoutMarkup } from './articles.js';
import { columnsNamed, isBlank } from './names.js';

/** The columns that may hold each field, the likeliest first. A row takes the first that it fills. */
export type MeaningColumns = Record<keyof typeof FIELD_NAMES, number[]>;

const FIELD_NAMES = {
  description: words(
    'description productdescription body bodyhtml summary shortdescription abstract excerpt overview content',
  ),
  vector: words('vector embedding embeddings'),
  published: words(
    'published publishedat publishedon pubdate publishdate publisheddate datepublished publicationdate date',
  ),
  available: words(
    'available isavailable instock isinstock availability stockstatus stock stockquantity variantinventoryqty',
  ),
};
/** What can be ordered counts as available, even if it ships later. */
const IN_STOCK = /^(true|t|y|yes|available|instock|limitedavailability|onlineonly|pre(order|sale)|(on)?backorder)$/;
const OUT_OF_STOCK = /^(false|f|n|no|(un|not)available|(outof|no|notin)stock|soldout|discontinued)$/;

/** A column counts only if most of its cells fit, since a `published` may hold 0 and 1, and a `vector` "yes". */
export function meaningColumns(
  names: string[],
  open: number[],
  mostly: (column: number, test: (cell: string) => boolean) => boolean,
): MeaningColumns {
  const named = (wanted: string[], test: (cell: string) => boolean): number[] =>
    columnsNamed(names, wanted).filter((column) => open.includes(column) && mostly(column, test));
  return {
    description: named(FIELD_NAMES.description, (cell) => /\p{L}/u.test(cell)),
    vector: named(FIELD_NAMES.vector, (cell) => Number.isFinite(numbersIn(cell.slice(0, 100))[1])),
    published: named(
      FIELD_NAMES.published,
      (cell) => isSurelyTime(cell, /^[\d.,]+$/.test(cell) ? undefined : -Infinity) || /^(19|20)\d{6}$/.test(cell),
    ),
    available: named(FIELD_NAMES.available, (cell) => stockIn(cell) !== undefined),
  };
}

/** Gives each row's item its description, vector, time of publication and availability. */
export function addMeaning(
  items: CatalogueItem[],
  rows: Row[],
  names: string[],
  columns: MeaningColumns,
  { dateOrder }: ReadOptions,
  setAside: SetAside,
): void {
  const cellOf = ({ cells }: Row, field: keyof MeaningColumns): string =>
    cells[columns[field].find((column) => !isBlank(cells[column])) ?? -1] ?? '';
  const dates = columns.published.length > 0 ? rows.map((row) => cellOf(row, 'published')) : [];
  const kind = numberKindOf(dates);
  const readings = dates.map((date) => timeReadings(date, kind));
  const orders = [0, 1].filter((order) =>
    readings.every((both) => !Number.isNaN(both[order]) || Number.isNaN(both[1 - order])),
  );
  const allowed = dateOrder ? [Number(dateOrder !== 'day-first')] : orders;
  const [tracker, policy] = ['variantinventorytracker', 'variantinventorypolicy'].map(
    (name) => columnsNamed(names, [name])[0],
  );
  let first: { length: number; line: number } | undefined;

  rows.forEach((row, at) => {
    const [item, { line, cells }] = [items[at], row];
    // WooCommerce writes a line break as \n.
    const text = decodeHTML(withoutMarkup(cellOf(row, 'description'))).replace(/\\n|\p{Cc}/gu, ' ');
    const description = storedDescription(text);
    if (description) item.description = description;

    if (dates[at]) {
      const [seconds, ...others] = new Set((allowed.length > 0 ? allowed : [0, 1]).map((order) => readings[at][order]));
      const time = timeText(1000 * Math.floor(seconds));
      if (others.length > 0)
        setAside.add(
          'the day and the month of publication could be either way round, so write it as 2027-01-31',
          line,
          dates[at],
        );
      else if (/^\d{4}-/.test(time)) item.published = time;
      else setAside.add('the time of publication is not a date', line, dates[at]);
    }

    const stock = cellOf(row, 'available');
    // Shopify sells what it does not count, and what it may order again.
    const isSoldAnyway = cells[tracker] === '' || /^continue$/i.test(cells[policy] ?? '');
    if (stock && stockIn(stock) === undefined) setAside.add('the availability is not understood', line, stock);
    else if (stock) item.available = isSoldAnyway || stockIn(stock);

    const written = cellOf(row, 'vector');
    const vector = numbersIn(written);
    if (vector.length === 0) return;
    if (!vector.every(Number.isFinite)) return setAside.add('the vector is not a list of numbers', line, written);
    first ??= { length: vector.length, line };
    const problem = `the vector ${quote(written)} has ${vector.length} numbers`;
    if (vector.length > MAX_VECTOR_LENGTH)
      throw lineError(
        setAside.file,
        line,
        `${problem}, and the limit is ${MAX_VECTOR_LENGTH}. Use a model with fewer, or add --exclude-column.`,
      );
    if (vector.length !== first.length)
      throw lineError(
        setAside.file,
        line,
        `${problem}, but the one on line ${first.line} has ${first.length}. Make every vector with the same model.`,
      );
    item.vector = packVector(vector);
  });
}

/** From a list, or from text such as "[0.1, -0.2]", "{0.1,-0.2}" or "0.1 -0.2". Beside another separator, a comma is a decimal mark. */
function numbersIn(cell: string): number[] {
  const text = cell.replace(/^\s*[[({]|[\])}]\s*$/g, '');
  const plain =
    text.includes(LIST_SEPARATOR) || /[;|]|^\s*-?\d+,\d+\S*\s/.test(text) ? text.replaceAll(',', '.') : text;
  return plain
    .replaceAll(LIST_SEPARATOR, ' ')
    .split(/[\s,;|]+/)
    .filter(Boolean)
    .map(Number);
}

function stockIn(cell: string): boolean | undefined {
  if (/^-?\d+([.,]\d+)?$/.test(cell)) return Number(cell.replace(',', '.')) > 0;
  const word = cell.toLowerCase().replace(/^https?:\/\/schema\.org\/|[^a-z\d]/g, '');
  return IN_STOCK.test(word) || (OUT_OF_STOCK.test(word) ? false : undefined);
}
