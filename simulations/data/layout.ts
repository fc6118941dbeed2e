import { InputError } from '../../packages/shared/errors.js';
import { lineError, quote } from './messages.js';
import { looksNumeric } from './numbers.js';
import type { Source } from './read-options.js';
import { RowSplitter, SPACE } from './row-splitter.js';
import type { Row, TableReader } from './table.js';

/** How a delimited file is laid out, as its first lines show. */
export interface Layout {
  delimiter: string;
  header?: Row;
  /** The first rows of data. */
  sample: Row[];
  width: number;
}

interface Candidate extends Layout {
  /** How many kinds of column the header names. */
  recognised: number;
  /** The share of the sample that has the usual width. */
  agreement: number;
  /** Where the delimiter first occurs in a row. */
  position: number;
}

/** Text holds no NUL, so as a delimiter this gives one column. */
const NO_DELIMITER = '\0';
const DELIMITERS = ['\t', '::', ';', ',', '|', SPACE];
const DELIMITER_NAMES = new Map(
  Object.entries({ tab: '\t', '\\t': '\t', space: SPACE, comma: ',', semicolon: ';', pipe: '|', none: NO_DELIMITER }),
);
const MAX_TITLE_ROWS = 30;

export function detectLayout(lines: string[], reader: TableReader, source: Source): Layout {
  const declared = declaredDelimiter(source.options.delimiter ?? /^"?sep=(.)"?$/i.exec(lines[0])?.[1]);
  const layOut = (delimiter: string): Candidate => candidate(lines, delimiter, reader, source.path);
  if (declared) return layOut(declared);

  const all = DELIMITERS.map(layOut).filter(({ width, agreement }) => width > 1 && agreement >= 0.5);
  const named = best(all, ({ recognised }) => recognised).filter(({ recognised }) => recognised > 1);
  if (named.length > 0) return best(named, ({ agreement }) => agreement)[0];

  // Ids, titles and dates hold spaces too, so a space is the delimiter of last resort.
  const marked = all.filter(({ delimiter, sample }) => delimiter !== SPACE || sample.every(isAllNumbers));
  const tied = best(marked.length > 0 || reader.allowsOneColumn ? marked : all, ({ agreement }) => agreement);
  if (tied.length === 0)
    return layOut(DELIMITERS.find((mark) => mark !== SPACE && isInMost(lines, mark)) ?? NO_DELIMITER);
  if (tied.length === 1 || tied[0].delimiter === '\t') return tied[0];
  // In "7;12;3,5" and "7,Heat,Action|Crime" the true delimiter both comes first and gives the most cells.
  const [first] = best(tied, ({ position }) => -position);
  if (tied.every(({ width }) => width <= first.width)) return first;
  const { line } = first.sample[0];
  const choices = tied.map(({ delimiter }) => quote(delimiter)).join(' or ');
  throw lineError(
    source.path,
    line,
    `${quote(lines[line - 1])} could be split at ${choices}. Choose with --delimiter.`,
  );
}

function declaredDelimiter(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  if (/^[^"\r\n]+$/.test(text)) return DELIMITER_NAMES.get(text.toLowerCase()) ?? text;
  throw new InputError(
    `--delimiter ${quote(text)} cannot separate cells. Give characters such as ";", or tab or space.`,
  );
}

function candidate(lines: string[], delimiter: string, reader: TableReader, path: string): Candidate {
  const rows = splitLeniently(lines, delimiter, path).filter((row) => filled(row) > 0 && !/^sep=/i.test(row.cells[0]));
  const usualWidth = commonest(rows.map(({ cells }) => cells.length));
  const top = rows.slice(0, MAX_TITLE_ROWS);
  const isTable = commonest(rows.map(filled)) > 1;
  const isTitle = (row: Row): boolean => {
    if (!isTable) return /^#|\s/.test(row.cells[0]) && !/\s/.test(rows[rows.length - 1].cells[0]);
    const isOddWidth = row.cells.length !== usualWidth;
    const isProse = row.cells[0].startsWith('#') || (delimiter === SPACE && !isAllNumbers(row));
    return (filled(row) === 1 && !looksNumeric(row.cells[0])) || (isOddWidth && isProse);
  };
  const afterTitles = Math.max(
    0,
    top.findIndex((row) => !isTitle(row)),
  );

  // Two known names mark a header even below odd lines, but not below data, which would be lost.
  const firstData = top.findIndex((row) => filled(row) >= usualWidth && row.cells.some(looksNumeric));
  const reachable = top
    .slice(0, firstData < 0 ? undefined : firstData + 1)
    .map((row) => withoutCommentMark(row, delimiter));
  const clear = best(
    reachable,
    (row) => Math.min(reader.recognise(row.cells), 2) + Number(filled(row) === usualWidth) / 2,
  ).find((row) => reader.recognise(row.cells) > 1);
  const header = clear ?? (startsWithHeader(rows.slice(afterTitles), reader) ? rows[afterTitles] : undefined);

  const sample = header ? rows.filter(({ line }) => line > header.line) : rows.slice(afterTitles);
  const dataWidth = commonest(sample.map(({ cells }) => cells.length));
  const isSplit = ({ cells }: Row): boolean => (clear ? cells.length > 1 : cells.length === dataWidth);
  return {
    delimiter,
    header,
    sample,
    width: header?.cells.length ?? dataWidth,
    recognised: header ? reader.recognise(header.cells) : 0,
    agreement: sample.length > 0 ? sample.filter(isSplit).length / sample.length : 1,
    position: sample.length > 0 ? lines[sample[0].line - 1].trim().indexOf(delimiter) : 0,
  };
}

/** A wrong delimiter makes good quoting look broken. With the right one, the real pass reports the fault. */
function splitLeniently(lines: string[], delimiter: string, path: string): Row[] {
  let splitter = new RowSplitter(delimiter, path);
  return lines.flatMap((text, index) => {
    try {
      return splitter.split([text], index + 1);
    } catch {
      splitter = new RowSplitter(delimiter, path);
      return [{ line: index + 1, cells: [text] }];
    }
  });
}

/** A header has no numbers, and either a known name or a word above a column of numbers. */
function startsWithHeader([first, ...rest]: Row[], reader: TableReader): boolean {
  if (!first || first.cells.some(looksNumeric)) return false;
  const headsNumbers = (name: string, column: number): boolean =>
    /\p{L}/u.test(name) && rest.length > 0 && rest.every(({ cells }) => looksNumeric(cells[column] ?? ''));
  return reader.recognise(first.cells) > 0 || first.cells.some(headsNumbers);
}

/** In "# user item rating" the mark is no column, though in "#,user,item" it is. */
function withoutCommentMark(row: Row, delimiter: string): Row {
  return delimiter === SPACE && row.cells[0] === '#' ? { ...row, cells: row.cells.slice(1) } : row;
}

function isInMost(lines: string[], mark: string): boolean {
  const written = lines.filter((line) => line.trim() !== '');
  return written.filter((line) => line.includes(mark)).length > written.length / 2;
}

function isAllNumbers({ cells }: Row): boolean {
  return cells.every(looksNumeric);
}

function filled({ cells }: Row): number {
  return cells.filter((cell) => cell !== '').length;
}

function commonest(values: number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  // Titles come first, so the later value wins a tie.
  return best([...counts], ([, count]) => count).at(-1)?.[0] ?? 0;
}

function best<T>(choices: T[], score: (choice: T) => number): T[] {
  const highest = Math.max(...choices.map(score));
  return choices.filter((choice) => score(choice) === highest);
}
