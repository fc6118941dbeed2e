import { InputError } from '@hushrec/shared/errors';
import { choices, countRoles, missingColumn } from '../formats/columns.js';
import type { Source } from '../formats/options.js';
import { readTable } from '../formats/read.js';
import type { Row, RowHandler, TableHead } from '../formats/table.js';
import { MAX_EVENT_FILE_BYTES, MAX_EVENTS } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import { ColumnChooser, eventRoles } from './columns.js';
import { historyKeys } from './history-keys.js';
import type { EventLog } from './log.js';
import { HEADER_WORDS } from './names.js';
import { statusNotes } from './order-lines.js';
import { dropCancelled, mergeRepeats, spreadReturns } from './repeats.js';
import { type EventOptions, EventRows } from './rows.js';
import { TimeColumn } from './time-column.js';

/** Repeats are merged whenever the log has doubled, from this size on, so that memory follows the distinct pairs. */
const FIRST_MERGE_ROWS = 2 ** 20;

/**
 * What a file is read for. `pairs`, `test` and `inspection` leave one event for each user and item. The others keep
 * repeats: `replay` with times, `untimed` without, and `history` with any that there are.
 */
export type Purpose = 'pairs' | 'test' | 'inspection' | 'replay' | 'untimed' | 'history';

/** How a file was read. */
export interface EventFile {
  rows: EventRows;
  times?: TimeColumn;
  /** Rows merged into another of the same user and item. */
  repeats: number;
  /** For when items have become one. No other file may have been read since. */
  mergeAgain(): void;
}

/** Sees each row that has just become the log's last event, before any merging. */
export type OnEvent = (log: EventLog, row: Row) => void;

/** Adds a file's events to `log`. */
export async function readEvents(
  path: string,
  options: EventOptions,
  purpose: Purpose,
  log: EventLog,
  notes: string[],
  onEvent?: OnEvent,
): Promise<EventFile> {
  const { feedback } = options;
  const source: Source = { path, options, notes, maxBytes: MAX_EVENT_FILE_BYTES };
  const roles = eventRoles(options, feedback);
  const times = timesFor(purpose, source, options, log);
  const merges = purpose === 'pairs' || purpose === 'test' || purpose === 'inspection';
  const firstRow = log.length;
  let [repeats, mergeAt] = [0, merges ? firstRow + FIRST_MERGE_ROWS : Infinity];
  let begun: [EventRows, ColumnChooser] | undefined;

  function merge(): void {
    const requireTimes = (): void => {
      if (times?.problem)
        throw new InputError(
          `${times.problem.message} The times are needed to tell which of two ratings is the later.`,
        );
    };
    const merged = mergeRepeats(log, firstRow, feedback, requireTimes);
    if (merged > 0 && feedback === 'ratings' && !times?.columns.length) requireTimes();
    repeats += merged;
    mergeAt = Math.max(mergeAt, 2 * log.length);
  }

  function begin(head: TableHead): RowHandler {
    const chooser = new ColumnChooser(head, feedback, source);
    const columns = chooser.choose();
    // To init, --events also declares the deployment's types, which its history need not have.
    if (options.events && columns.type === undefined && purpose !== 'history' && purpose !== 'test') {
      const likely = chooser.spare.filter(({ kind }) => kind !== 'date' && kind !== 'stamp');
      const fewest = likely.sort((a, b) => a.distinct - b.distinct).flatMap((one) => (one.distinct > 1 ? one.at : []));
      const advice = ' If the file has no types, leave out --events.';
      throw missingColumn(head, { ...roles[3], chosen: undefined }, path, advice, fewest);
    }
    times?.choose(head, chooser.spare);
    chooser.checkSpare(columns, times?.columns ?? []);
    if (columns.type === undefined && feedback !== 'ratings') notes.push(...statusNotes(head, path));
    const rows = new EventRows(path, head, columns, options, log, times);
    begun = [rows, chooser];
    return (cells, line) => {
      if (log.length >= mergeAt && !times?.isWaiting) merge();
      const row = log.length;
      rows.add(cells, line);
      if (log.length > row) onEvent?.(log, { cells, line });
      if (log.length <= MAX_EVENTS) return;
      throw lineError(path, line, `the data exceeds the limit of ${counted(MAX_EVENTS, 'event')}. Keep fewer users.`);
    };
  }

  const simplify = options.isHistory ? historyKeys(path, options) : undefined;
  await readTable(source, {
    recognise: (cells) => countRoles(cells, roles.slice(0, 3)) || countRoles(cells, [HEADER_WORDS]),
    namesUserAndItem: (cells) => countRoles(cells, roles.slice(0, 2)) === 2,
    allowsOneColumn: false,
    begin,
    simplify,
  });
  if (!begun) throw new InputError(`${path} has no rows of data. Check the export that made it.`);
  const [rows, chooser]: [EventRows, ColumnChooser] = begun;
  const problem = rows.leftOut.problem(rows.events, (reason) => remedyFor(reason, rows, chooser));
  // One person can tip a majority, so a history goes on with the events that it has.
  if (problem && options.isHistory && rows.events > 0) notes.push(`warning: ${problem}`);
  else if (problem) throw new InputError(problem);
  if (purpose !== 'test') chooser.checkIds(rows.columns, [log.userIds.length, log.itemIds.length], rows.events);
  times?.finish();
  if (merges) merge();
  else if (rows.returns > 0) spreadReturns(log, firstRow);
  if (rows.returns > 0) dropCancelled(log, firstRow);
  const file: EventFile = {
    rows,
    times,
    repeats,
    mergeAgain() {
      if (merges) merge();
      file.repeats = repeats;
    },
  };
  notes.push(...rows.leftOut.notes(), ...(rows.types?.notes(path) ?? []), ...notesOn(path, file, options));
  return file;
}

function timesFor(purpose: Purpose, source: Source, options: EventOptions, log: EventLog): TimeColumn | undefined {
  if (purpose === 'replay' || purpose === 'history') return new TimeColumn(purpose, source, log, false);
  const isAskedFor = options.timeColumn !== undefined && purpose !== 'test';
  const isUseful = options.feedback === 'ratings' || isAskedFor || purpose === 'inspection';
  return isUseful && purpose !== 'untimed' ? new TimeColumn('order', source, log, !isAskedFor) : undefined;
}

function remedyFor(reason: string, { types, head }: EventRows, chooser: ColumnChooser): string {
  const column = /^the (user|item|time) /.exec(reason)?.[1] ?? 'value';
  const filled = column === 'user' || column === 'item' ? chooser.otherIds(column) : [];
  if (filled.length > 0 && (column === 'user' || !types))
    return `Remove those rows, or read the ${column} from another column: add ${choices(head, `--${column}-column`, filled)}.`;
  const byType = types?.suggestion();
  if (reason.startsWith('the type') && byType) return `Say which types count, as in ${byType}.`;
  const otherTypes = byType
    ? ` If this cell is filled in only for some types of event, list those types with --events.`
    : '';
  return `Remove those rows, or choose another column with --${column}-column.${otherTypes}`;
}

function notesOn(path: string, { rows, times, repeats }: EventFile, { feedback }: EventOptions): string[] {
  const notes: string[] = [];
  const latest = times?.columns.length ? `latest row by ${times.nameIn(rows.head)}` : 'last row';
  const rule = {
    ratings: `The ${latest} was kept`,
    counts: 'Their counts were added up',
    clicks: 'The strongest event was kept',
  };
  if (repeats > 0)
    notes.push(`${path}: merged ${counted(repeats, 'repeat')} of the same user and item. ${rule[feedback]}.`);
  if (rows.returns > 0) {
    notes.push(
      `${path}: subtracted ${counted(rows.returns, 'return')} from the orders. An item that was returned in full does not count as an event.`,
    );
  }
  if (rows.respelled)
    notes.push(`${path}: treated ids such as ${quote(rows.respelled)} as the same id, with or without a final ".0".`);
  return notes;
}
