import { decodeHTML } from 'entities';
import { MAX_VECTOR_LENGTH, packVector, storedDescription } from '@hushrec/shared/catalogue';
import { timeText } from '../formats/cell-text.js';
import type { SetAside } from '../formats/set-aside.js';
import { LIST_SEPARATOR } from '../formats/table.js';
import { isSurelyTime, numberKindOf, timeReadings } from '../formats/times.js';
import { lineError, quote } from '../messages.js';
import { withoutMarkup } from './articles.js';
import { columnsNamed } from './names.js';
import { cellIn, type FieldReader, type Sheet } from './sheet.js';

/** What can be ordered counts as available, even if it ships later. */
const IN_STOCK =
  /^(true|t|y|yes|oui|ja|available(fororder)?|instock|(un)?limited(availability)?|onlineonly|pre(order|sale)|(on)?backorder)$/;
const OUT_OF_STOCK = /^(false|f|n|no|non|nein|(un|not)available|(outof|no|notin)stock|soldout|discontinued)$/;

export function descriptionReader(columns: number[]): FieldReader {
  return (item, row) => {
    if (columns.length === 0) return;
    // WooCommerce writes a line break as \n.
    const text = storedDescription(decodeHTML(withoutMarkup(cellIn(row, columns))).replace(/\\n|\p{Cc}/gu, ' '));
    if (text) item.description = text;
  };
}

export function isDate(cell: string): boolean {
  return isSurelyTime(cell, /^[\d.,]+$/.test(cell) ? undefined : -Infinity) || /^(19|20)\d{6}$/.test(cell);
}

export function publishedReader({ rows, options }: Sheet, columns: number[], setAside: SetAside): FieldReader {
  const dates = rows.map((row) => cellIn(row, columns)).filter(Boolean);
  const kind = numberKindOf(dates);
  const suits = (order: number, both: number[]): boolean => !Number.isNaN(both[order]) || Number.isNaN(both[1 - order]);
  const orders = [0, 1].filter((order) => dates.every((date) => suits(order, timeReadings(date, kind))));
  const allowed = options.dateOrder ? [Number(options.dateOrder !== 'day-first')] : orders.length > 0 ? orders : [0, 1];
  const unclear = 'the day and the month of publication could be either way round, so write it as 2027-01-31';
  return (item, row) => {
    const date = cellIn(row, columns);
    if (!date) return;
    const [seconds, ...others] = new Set(timeReadings(date, kind).filter((_, order) => allowed.includes(order)));
    const time = timeText(1000 * Math.floor(seconds));
    if (others.length === 0 && /^\d{4}-/.test(time)) item.published = time;
    else setAside.add(others.length > 0 ? unclear : 'the time of publication is not a date', row.line, date);
  };
}

export function availabilityReader({ names, vendor }: Sheet, columns: number[], setAside: SetAside): FieldReader {
  const waivers = Object.entries(vendor.soldAnyway ?? {}).flatMap(([name, pattern]) =>
    columnsNamed(names, [name]).map((column) => ({ column, pattern })),
  );
  return (item, row) => {
    const stock = cellIn(row, columns);
    if (!stock) return;
    if (stockIn(stock) === undefined) setAside.add('the availability is not understood', row.line, stock);
    else item.available = stockIn(stock) || waivers.some(({ column, pattern }) => pattern.test(row.cells[column]));
  };
}

export function looksLikeVector(cell: string): boolean {
  return Number.isFinite(numbersIn(cell.slice(0, 100))[1]);
}

export function vectorReader(columns: number[], setAside: SetAside): FieldReader {
  let first: { length: number; line: number } | undefined;
  return (item, row) => {
    const written = cellIn(row, columns);
    const vector = written ? numbersIn(written) : [];
    if (vector.length === 0) return;
    if (!vector.every(Number.isFinite)) return setAside.add('the vector is not a list of numbers', row.line, written);
    first ??= { length: vector.length, line: row.line };
    const refuse = (problem: string): Error =>
      lineError(setAside.file, row.line, `the vector ${quote(written)} has ${vector.length} numbers, ${problem}`);
    if (vector.length > MAX_VECTOR_LENGTH)
      throw refuse(`and the limit is ${MAX_VECTOR_LENGTH}. Use a model with fewer, or add --exclude-column.`);
    if (vector.length !== first.length)
      throw refuse(`but the one on line ${first.line} has ${first.length}. Make every vector with the same model.`);
    item.vector = packVector(vector);
  };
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

export function stockIn(cell: string): boolean | undefined {
  if (cell.includes(LIST_SEPARATOR)) return cell.split(LIST_SEPARATOR).some(stockIn);
  if (/^-?\d+([.,]\d+)?$/.test(cell)) return Number(cell.replace(',', '.')) > 0;
  const word = cell.toLowerCase().replace(/^https?:\/\/schema\.org\/|[^a-z\d]/g, '');
  return IN_STOCK.test(word) || (OUT_OF_STOCK.test(word) ? false : undefined);
}
