import { best, commonest } from '../best.js';
import { looksNumeric } from './numbers.js';
import { isMissing, kindOf } from './profile.js';
import type { Row, TableReader } from './table.js';

export const MAX_TITLE_ROWS = 30;

/** Tells a file's first rows apart: titles, which are left out, the header if there is one, and data. */
export function findTableStart(rows: Row[], bySpaces: boolean, reader: TableReader): { header?: Row; sample: Row[] } {
  const usualWidth = commonest(rows.map(({ cells }) => cells.length));
  const clear = clearHeader(rows.slice(0, MAX_TITLE_ROWS), usualWidth, bySpaces, reader);
  if (clear) return { header: clear, sample: rows.filter(({ line }) => line > clear.line) };
  const isList = commonest(rows.map(filled)) === 1;
  const table = rows.slice(isList ? titlesAboveList(rows, reader) : titlesAboveTable(rows, usualWidth, bySpaces));
  return startsWithHeader(table, reader) ? { header: table[0], sample: table.slice(1) } : { sample: table };
}

/** Two known names mark a header whatever is above it, short of data, which would be lost. */
function clearHeader(top: Row[], usualWidth: number, bySpaces: boolean, reader: TableReader): Row | undefined {
  const firstData = top.findIndex((row) => filled(row) >= usualWidth && row.cells.some(looksNumeric));
  const named = top
    .slice(0, firstData < 0 ? undefined : firstData + 1)
    .map((row) => withoutCommentMark(row, bySpaces))
    .filter(({ cells }) => !looksNumeric(cells[0] ?? '') && reader.recognise(cells) > 1);
  return best(named, ({ cells }) => Number(cells.length === usualWidth)).at(0);
}

/** In "# user item rating" the mark is no column, though in "#,user,item" it is. */
export function withoutCommentMark(row: Row, bySpaces: boolean): Row {
  return bySpaces && row.cells[0] === '#' ? { ...row, cells: row.cells.slice(1) } : row;
}

function titlesAboveTable(rows: Row[], usualWidth: number, bySpaces: boolean): number {
  return countLeading(rows, (row) => {
    const isProse = row.cells[0].startsWith('#') || (bySpaces && !isAllNumbers(row));
    return (filled(row) === 1 && !looksNumeric(row.cells[0])) || (isProse && row.cells.length !== usualWidth);
  });
}

/** Ids may be words too, so words are a title only above a header or above plain numbers. */
function titlesAboveList(rows: Row[], reader: TableReader): number {
  const wordy = countLeading(rows, ({ cells }) => /\s/.test(cells[0]) && reader.recognise(cells) === 0);
  const below = rows.slice(wordy);
  if (below.length > 1 && (reader.recognise(below[0].cells) > 0 || below.every(isAllNumbers))) return wordy;
  return countLeading(rows, ({ cells }) => cells[0].startsWith('# '));
}

/** A header has no numbers, and either a known name or words where the other rows have numbers or times. */
function startsWithHeader([first, ...rest]: Row[], reader: TableReader): boolean {
  if (!first || first.cells.some((cell) => looksNumeric(cell) || kindOf([cell]) === 'date')) return false;
  const hasDigit = (cell = ''): boolean => /\d/.test(cell);
  // "sku-1,Dune,book" is data, though "book" is a known name.
  if (hasDigit(first.cells[0]) && rest.every(({ cells }) => hasDigit(cells[0]) && !looksNumeric(cells[0])))
    return false;
  if (reader.recognise(first.cells) > 0) return true;
  const isWord = (name: string): boolean => /\p{L}/u.test(name) && !isMissing(name) && kindOf([name]) === 'text';
  const below = (column: number): string[] => rest.map(({ cells }) => cells[column] ?? '');
  function headsValues(name: string, column: number): boolean {
    const cells = below(column).filter((cell) => !isMissing(cell));
    const kind = kindOf(cells);
    // Where other ids are words too, the first may be one.
    return isWord(name) && (kind === 'number' ? cells.every(looksNumeric) : kind !== 'text' && kind !== 'empty');
  }
  const headsIds = (name: string, column: number): boolean =>
    isWord(name) && !hasDigit(name) && below(column).every(hasDigit);
  const namesIds = (cell: string): boolean => /\p{L}[_ .](id|nr)$/iu.test(cell);
  if (first.cells.some(namesIds) && !rest.some(({ cells }) => cells.some(namesIds))) return true;
  return first.cells.some(headsValues) || (rest.length > 2 && first.cells.every(headsIds));
}

function countLeading(rows: Row[], test: (row: Row) => boolean): number {
  return Math.max(
    0,
    rows.slice(0, MAX_TITLE_ROWS).findIndex((row) => !test(row)),
  );
}

export function isAllNumbers({ cells }: Row): boolean {
  return cells.every(looksNumeric);
}

export function filled({ cells }: Row): number {
  return cells.filter((cell) => cell !== '').length;
}
