import { InputError } from '@hushrec/shared/errors';
import { best, commonest } from '../../best.js';
import { lineError, quote } from '../../messages.js';
import { findHistoryStart } from '../history-header.js';
import { looksNumeric } from '../numbers.js';
import type { Source } from '../options.js';
import { filled, findTableStart, isAllNumbers, withoutCommentMark } from '../table-start.js';
import type { Row, TableReader } from '../table.js';
import { RowSplitter, SPACE } from './row-splitter.js';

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

export function detectLayout(lines: string[], reader: TableReader, source: Source): Layout {
  const declared = declaredDelimiter(source.options.delimiter ?? /^"?sep=(.)"?$/i.exec(lines[0])?.[1]);
  if (source.options.isHistory) {
    const splits = (declared ? [declared] : DELIMITERS).map((delimiter) => ({
      delimiter,
      rows: splitLeniently(lines, delimiter, source.path).filter((row) => filled(row) > 0),
    }));
    const { delimiter, header, sample } = findHistoryStart(splits, reader, source);
    return { delimiter, header, sample, width: (header ?? sample.at(0))?.cells.length ?? 0 };
  }
  const layOut = (delimiter: string): Candidate => candidate(lines, delimiter, reader, source.path);
  if (declared) return layOut(declared);

  const all = DELIMITERS.map(layOut).filter(({ width, agreement }) => width > 1 && agreement >= 0.5);
  // Spaces would find a third name in "id<tab>title<tab>product category", so a full header with tabs comes first.
  const tabbed = all.filter(({ delimiter, recognised, width }) => delimiter === '\t' && recognised > 1 && width > 2);
  const named = best(tabbed.length > 0 ? tabbed : all, (one) => one.recognised).filter((one) => one.recognised > 1);
  if (named.length > 0) return best(named, ({ agreement }) => agreement)[0];

  // Ids, titles and dates hold spaces too, so a space is the delimiter of last resort.
  const marked = all.filter(({ delimiter, sample }) => delimiter !== SPACE || sample.every(isAllNumbers));
  const tied = best(marked.length > 0 || reader.allowsOneColumn ? marked : all, ({ agreement }) => agreement);
  if (tied.length === 0)
    return layOut(DELIMITERS.find((mark) => mark !== SPACE && isInMost(lines, mark)) ?? NO_DELIMITER);
  if (tied.length === 1 || tied.some(({ sample }) => sample.length === 0) || tied[0].delimiter === '\t') return tied[0];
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
  const { header, sample } = findTableStart(
    withoutComments(rows, delimiter === SPACE, reader),
    delimiter === SPACE,
    reader,
  );
  const recognised = header ? reader.recognise(header.cells) : 0;
  const dataWidth = commonest(sample.map(({ cells }) => cells.length));
  const agrees = ({ cells }: Row): boolean => (recognised > 1 ? cells.length > 1 : cells.length === dataWidth);
  return {
    delimiter,
    header,
    sample,
    width: header?.cells.length ?? dataWidth,
    recognised,
    agreement: sample.length > 0 ? sample.filter(agrees).length / sample.length : 1,
    position: sample.length > 0 ? lines[sample[0].line - 1].trim().indexOf(delimiter) : 0,
  };
}

/** Above the table, a line that starts with "# " is a comment, unless it fits the rows below as their header. */
function withoutComments(rows: Row[], bySpaces: boolean, reader: TableReader): Row[] {
  const start = rows.findIndex(({ cells }) => !cells[0].startsWith('#'));
  if (start <= 0) return rows;
  const width = commonest(rows.slice(start).map(({ cells }) => cells.length));
  const hasHeaderBelow = reader.recognise(rows[start].cells) > 1 && !rows[start].cells.some(looksNumeric);
  return rows.filter((row, at) => {
    if (at >= start || !/^#+(\s|$)/.test(row.cells[0])) return true;
    const { cells } = withoutCommentMark(row, bySpaces);
    // A spreadsheet pads every row to one width, so a label such as "# Format:" may seem to fit.
    if (hasHeaderBelow || cells[0]?.endsWith(':')) return false;
    // Rows may leave out empty cells at their end, so a header may be wider.
    const startsAsHeader = !bySpaces && (cells[0] === '#' || reader.recognise([cells[0]]) > 0);
    if (cells.length !== width) return startsAsHeader && reader.recognise(cells) > 1;
    // "#" alone heads a column of row numbers, and "# 12" is an id.
    return reader.recognise(cells) > 0 || (width > 1 && /^#( \d+)?$/.test(cells[0]));
  });
}

/** A wrong delimiter makes good quoting look broken. With the right one, the real pass reports the fault. */
function splitLeniently(lines: string[], delimiter: string, path: string): Row[] {
  let splitter = new RowSplitter(delimiter, path);
  return lines.flatMap((text, index) => {
    if (text === '') return [];
    try {
      return splitter.split([text], index + 1);
    } catch {
      splitter = new RowSplitter(delimiter, path);
      return [{ line: index + 1, cells: [text] }];
    }
  });
}

function isInMost(lines: string[], mark: string): boolean {
  const written = lines.filter((line) => line.trim() !== '');
  return written.filter((line) => line.includes(mark)).length > written.length / 2;
}
