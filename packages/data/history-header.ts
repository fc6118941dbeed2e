import { best } from './best.js';
import { countRoles, isPosition } from './columns.js';
import { idRoles, NO_COLUMN } from './event-columns.js';
import { flagWith } from './flag-text.js';
import { lineError, quote } from './messages.js';
import { SPACE } from './quoting.js';
import type { ReadOptions, Source } from './read-options.js';
import { MAX_TITLE_ROWS } from './table-start.js';
import type { Row } from './table.js';

// Where a history's table starts. Rows of data have no say: the header is the first line that names the columns, and
// only the flags can say that there is none.

/** The first rows, split at one delimiter. A workbook's rows have none. */
interface Split {
  delimiter?: string;
  rows: Row[];
}

export function findHistoryStart<One extends Split>(
  splits: One[],
  { path, options }: Source,
): One & { header?: Row; sample: Row[] } {
  const [found] = best(
    splits.flatMap((split) => {
      const header = historyHeader(split, options);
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
export function historyHeader({ rows, delimiter }: Split, options: ReadOptions): Row | undefined {
  const roles = idRoles(options);
  return rows
    .slice(0, MAX_TITLE_ROWS)
    .map((row) => (delimiter === SPACE && row.cells[0] === '#' ? { ...row, cells: row.cells.slice(1) } : row))
    .find(({ cells }) => cells.length > 1 && countRoles(cells, roles) === roles.length);
}

function isAllPositions({ userColumn = '', itemColumn = '', ...others }: ReadOptions): boolean {
  const optional = [others.valueColumn, others.timeColumn, others.eventColumn];
  return [userColumn, itemColumn, ...optional.filter((flag) => flag && flag !== NO_COLUMN)].every((flag = '') =>
    isPosition(flag),
  );
}
