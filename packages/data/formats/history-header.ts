import { best } from '../best.js';
import { flagWith, lineError, quote } from '../messages.js';
import { isPosition, NO_COLUMN } from './columns.js';
import { SPACE } from './delimited/row-splitter.js';
import type { ReadOptions, Source } from './options.js';
import { MAX_TITLE_ROWS, withoutCommentMark } from './table-start.js';
import type { Row, TableReader } from './table.js';

// Where a history's table starts. Rows of data have no say: the header is the first line that names the columns, and
// only the flags can say that there is none.

/** The first rows, split at one delimiter. A workbook's rows have none. */
interface Split {
  delimiter?: string;
  rows: Row[];
}

export function findHistoryStart<One extends Split>(
  splits: One[],
  reader: TableReader,
  { path, options }: Source,
): One & { header?: Row; sample: Row[] } {
  const [found] = best(
    splits.flatMap((split) => {
      const header = historyHeader(split, reader);
      return header ? { ...split, header, sample: split.rows.filter(({ line }) => line > header.line) } : [];
    }),
    ({ header }) => -header.line,
  );
  // Text needs its delimiter named too, so that one set of flags never suits a file both with and without a header.
  const isHeadless = isAllPositions(options) && (options.delimiter !== undefined || !splits[0].delimiter);
  if (isHeadless && found) {
    const name = found.header.cells[Number(options.userColumn) - 1] ?? '';
    const problem = `this looks like a header. But you gave every column by number, which tells --history that the file has no header.`;
    throw lineError(path, found.header.line, `${problem} Name a column, as in ${flagWith('--user-column', name)}.`);
  }
  if (found) return found;
  // Of several, this only chooses the delimiter that the error suggests.
  const likeliest = splits.find(({ rows }) => rows[0]?.cells.length > 1) ?? splits[0];
  const isComment = ({ cells }: Row): boolean =>
    cells[0].startsWith('#') && (cells.length === 1 || likeliest.delimiter === SPACE);
  const sample = likeliest.rows.filter((row) => !isComment(row));
  if (isHeadless || sample.length === 0) return { ...likeliest, sample };
  const name = { '\t': 'tab', [SPACE]: 'space' }[likeliest.delimiter ?? ''] ?? likeliest.delimiter;
  throw lineError(
    path,
    sample[0].line,
    `found no header that names the user and the item among ${sample[0].cells.slice(0, 20).map(quote).join(', ')}. ` +
      'To protect privacy, --history does not guess this from the rows. Give --user-column and --item-column their header names. ' +
      `If there is no header, add --user-column 1 --item-column 2${name ? ` ${flagWith('--delimiter', name)}` : ''}.`,
  );
}

/** It takes both names, since a row of data may well hold one, such as "member" or "video". */
export function historyHeader({ rows, delimiter }: Split, reader: TableReader): Row | undefined {
  return rows
    .slice(0, MAX_TITLE_ROWS)
    .map((row) => withoutCommentMark(row, delimiter === SPACE))
    .find(({ cells }) => cells.length > 1 && reader.namesUserAndItem?.(cells));
}

function isAllPositions({ userColumn = '', itemColumn = '', ...others }: ReadOptions): boolean {
  const optional = [others.valueColumn, others.timeColumn, others.eventColumn];
  return [userColumn, itemColumn, ...optional.filter((flag) => flag && flag !== NO_COLUMN)].every((flag = '') =>
    flag.split(',').every(isPosition),
  );
}
