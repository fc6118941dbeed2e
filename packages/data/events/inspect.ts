import type { Feedback } from '@hushrec/shared/parameters';
import type { Publication } from '../catalogue/publication.js';
import { timeText } from '../formats/cell-text.js';
import { columnName, flagValue, NO_COLUMN } from '../formats/columns.js';
import type { ReadOptions } from '../formats/options.js';
import type { SetAsideReason } from '../formats/set-aside.js';
import { counted } from '../messages.js';
import type { EventFile } from './file.js';
import { type DataOptions, readFiles, scaleNotes } from './read-files.js';
import { VALUE_NOUNS } from './values.js';

const ROWS_SHOWN = 5;

interface RowAsRead {
  line: number;
  user: string;
  item: string;
  value: number;
  time?: string;
}

/** With an items file, it also says what that would publish. */
export interface EventInspection extends Partial<Publication> {
  feedback: Feedback;
  users: number;
  /** With an items file, those that it lists too. */
  items: number;
  /** Distinct pairs of a user and an item. */
  events: number;
  /** The sum of their values. */
  total: number;
  /** How many rows are not events. */
  setAside: number;
  reasons: SetAsideReason[];
  /** Rows merged into another of the same user and item. */
  repeats: number;
  /** What each column that was used was taken for. */
  columns: Record<string, string>;
  /** The flags that read the file in the same way, with nothing left to guess about its columns. */
  settings: ReadOptions;
  itemSettings?: ReadOptions;
  sample: RowAsRead[];
  times?: { first?: string; last?: string };
  notes: string[];
}

/**
 * Reads an event file as `loadDataset` does, and says how.
 * @example await inspectEvents({ data: 'orders.csv', feedback: 'counts' })
 */
export async function inspectEvents(options: Omit<DataOptions, 'seed' | 'test'>): Promise<EventInspection> {
  const { feedback } = options;
  const sample: RowAsRead[] = [];
  const sampleCells: string[][] = [];
  const files = await readFiles({ ...options, seed: 0 }, 'inspection', (log, { cells, line }) => {
    if (sample.length === ROWS_SHOWN) return;
    const row = log.length - 1;
    sampleCells.push(cells);
    const [user, item] = [log.userIds[log.users[row]], log.itemIds[log.items[row]]];
    sample.push({ line, user, item, value: log.values[row] });
  });
  const { log, file, listed, notes, repeats } = files;
  const { rows, times } = file;
  // Only now is it known whether days or months come first.
  sampleCells.forEach((cells, at) => (sample[at].time = isoTime(times?.secondsOf(cells))));

  let [total, low, high] = [0, Infinity, -Infinity];
  for (const value of log.values.subarray(0, log.length)) {
    [total, low, high] = [total + value, Math.min(low, value), Math.max(high, value)];
  }
  if (!files.knownScale && low < high) notes.push(...scaleNotes({ low, high }));
  if (times?.problem) notes.push(`A replay would stop at ${times.problem.message}`);
  if (options.items !== undefined && log.itemIds.length > listed.length) {
    notes.push(
      `${options.items} does not list ${counted(log.itemIds.length - listed.length, 'item')} that the events name.`,
    );
  }
  return {
    feedback,
    users: log.userIds.length,
    items: log.itemIds.length,
    events: log.length,
    total,
    setAside: rows.leftOut.count,
    reasons: rows.leftOut.reasons(),
    repeats,
    columns: columnsOf(file, feedback),
    settings: settingsOf(file),
    itemSettings: files.itemSettings,
    ...files.publication,
    sample,
    times: times?.earliest && { first: isoTime(times.earliest.seconds), last: isoTime(times.latest?.seconds) },
    notes,
  };
}

function columnsOf({ rows: { head, columns }, times }: EventFile, feedback: Feedback): Record<string, string> {
  const roles: [number | undefined, string][] = [
    [columns.user, 'user'],
    [columns.item, 'item'],
    [columns.value, VALUE_NOUNS[feedback]],
    [columns.type, 'event type'],
    [columns.quantity, 'a return, if negative'],
    [columns.refusal, 'negative feedback'],
    ...(times?.columns ?? []).map((at, place, all): [number, string] => [
      at,
      all.length > 2 ? 'part of the time' : place > 0 ? 'time of day' : 'time',
    ]),
  ];
  return Object.fromEntries(roles.flatMap(([at, role]) => (at === undefined ? [] : [[columnName(head, at), role]])));
}

function settingsOf({ rows: { head, columns }, times }: EventFile): ReadOptions {
  const named = (column?: number): string => (column === undefined ? NO_COLUMN : flagValue(head, column));
  return {
    userColumn: named(columns.user),
    itemColumn: named(columns.item),
    valueColumn: named(columns.value),
    eventColumn: named(columns.type),
    // Naming a time that cannot be read would stop the commands that need none.
    ...(times && !times.problem && { timeColumn: times.columns.map(named).join(',') || NO_COLUMN }),
    ...(times?.dateOrder && { dateOrder: times.dateOrder }),
  };
}

function isoTime(seconds = NaN): string | undefined {
  return Number.isFinite(seconds) ? timeText(seconds * 1000) : undefined;
}
