import { InputError } from '@hushrec/shared/errors';
import { type ColumnRole, findColumn, missingColumn, NO_COLUMN, normalName } from '../formats/columns.js';
import { looksNumeric } from '../formats/numbers.js';
import { DATE_ORDERS, type ReadOptions, type Source } from '../formats/options.js';
import type { TableHead } from '../formats/table.js';
import {
  DAY_SECONDS,
  dayOf,
  isSurelyTime,
  type NumberKind,
  numberKindOf,
  timeReadings,
  type TimeReadings,
} from '../formats/times.js';
import { MAX_REPLAY_DAYS } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import type { EventLog } from './log.js';
import { TIME_NAMES } from './names.js';
import { isMissing } from './values.js';

/** Where MovieLens and Amazon's reviews, which have no header, keep the time. */
const USUAL_COLUMN = 3;
/** The year 2200. */
const LATEST_SECONDS = 7_258_118_400;
const SPELLINGS = 'Write times as 2024-01-31, as 2024-01-31T09:30:00Z or in Unix time';
const ORDER_REMEDY = 'Add --date-order day-first or --date-order month-first.';
const TIME_OF_DAY = /^\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?$/i;

/** A replay needs times, and a history uses them if it has them. For `order`, they only tell which rating is the latest. */
export type TimeUse = 'replay' | 'history' | 'order';

interface Cell {
  text: string;
  line: number;
  seconds: number;
}

/** Finds the column of an event file's times, and writes them into the log row by row. */
export class TimeColumn {
  column?: number;
  /** The time of day, where it has a column of its own beside the date. */
  clockColumn?: number;
  /** The first fault, where faults are put up with until a time is needed. Its rows' times are NaN. */
  problem?: InputError;
  earliest?: Cell;
  latest?: Cell;
  /** In a history, each cell shows its own kind, and each row which of the `clocks` holds its time of day. */
  private numbers?: NumberKind;
  private clocks: number[] = [];
  /** Which of a cell's two readings holds, once a flag or a date such as 31/01/2024 has shown it. */
  private order?: { reading: number; shownBy: string };
  /** Rows such as 01/02/2024, which wait for that. */
  private undecided: { row: number; text: string; line: number }[] = [];
  /** The lines of one order share a time. */
  private last: { text: string; readings: TimeReadings } = { text: '', readings: [NaN, NaN] };
  private readonly otherWays: string;

  constructor(
    private readonly use: TimeUse,
    private readonly source: Source,
    private readonly log: EventLog,
    private readonly isLenient: boolean,
  ) {
    const without =
      use === 'replay' ? 'add --visits to use invented days' : 'add --time-column none to ignore the times';
    this.otherWays = `choose another column with --time-column, or ${without}`;
    const { dateOrder } = source.options;
    if (dateOrder) this.order = { reading: DATE_ORDERS.indexOf(dateOrder), shownBy: '--date-order' };
  }

  /** Whether rows of the log are still to be written, so that none may move. */
  get isWaiting(): boolean {
    return this.undecided.length > 0;
  }

  /** `taken` are the columns that have another meaning. */
  choose(head: TableHead, taken: (number | undefined)[]): void {
    const { path, options, notes } = this.source;
    const chosen = options.timeColumn;
    const role = timeRole(options);
    const column = chosen === NO_COLUMN ? undefined : this.find(head, role, taken);
    if (column === undefined) {
      const advice =
        ' If the file has no times, add --visits with the number of visits for each user, such as --visits 3.';
      if (this.use === 'replay') throw missingColumn(head, { ...role, chosen: undefined }, path, advice);
      if (this.use === 'history' && chosen === undefined)
        notes.push(
          `${path} has no column of times, so all its events count as equally recent. If it has such a column, name it with --time-column.`,
        );
      return;
    }
    const cellsOf = (at: number): string[] => head.sample.map(({ cells }) => cells[at] ?? '').filter(isTime);
    this.column = column;
    this.log.isTimed = true;
    if (this.use === 'history') {
      this.clocks = (head.header?.cells ?? []).flatMap((name, at) => (at !== column && isClockName(name) ? at : []));
    } else this.numbers = numberKindOf(cellsOf(column));
    if (this.use !== 'history' && cellsOf(column).every(isDateAlone)) {
      const isClock = (name: string, at: number): boolean =>
        isClockName(name) && cellsOf(at).length > 0 && cellsOf(at).every((cell) => TIME_OF_DAY.test(cell));
      const clock = head.header?.cells.findIndex(isClock) ?? -1;
      if (clock >= 0) this.clockColumn = clock;
    }
    const name = head.header ? quote(head.header.cells[column]) : `column ${column + 1}`;
    const unit = this.numbers === 'serial' ? ", in a spreadsheet's day numbers" : '';
    if (this.use !== 'order' && (chosen === undefined || unit)) notes.push(`${path}: read ${name} as the time${unit}.`);
  }

  /** Whether the row has no time, and cannot do without. */
  lacksTime(cells: string[]): boolean {
    return this.use !== 'order' && this.column !== undefined && !isTime(cells[this.column] ?? '');
  }

  add(row: number, cells: string[], line: number): void {
    if (this.column === undefined) return;
    const text = this.textOf(cells);
    if (text !== this.last.text) this.last = { text, readings: this.readingsOf(text) };
    const { readings } = this.last;
    const [isDayFirst, isMonthFirst] = [isFinite(readings[0]), isFinite(readings[1])];
    this.log.seconds[row] = NaN;
    if (!isDayFirst && !isMonthFirst) {
      // A rating with no time is older than any that has one.
      if (!isTime(cells[this.column] ?? '')) this.log.seconds[row] = -Infinity;
      else this.fail({ text, line }, `cannot be read. ${SPELLINGS}, ${this.otherWays}.`);
      return;
    }
    if (this.use === 'history' && !this.order && readings[0] !== readings[1]) {
      this.fail(
        { text, line },
        `has its year last. To protect privacy, --history does not guess the order of day and month from the rows. ${ORDER_REMEDY}`,
      );
    }
    if (isDayFirst !== isMonthFirst && !this.order) {
      this.order = { reading: Number(isMonthFirst), shownBy: `line ${line}` };
      for (const waiting of this.undecided.splice(0)) this.settle(waiting, timeReadings(waiting.text));
    }
    if (this.order || readings[0] === readings[1]) this.settle({ row, text, line }, readings);
    else this.undecided.push({ row, text: structuredClone(text), line });
  }

  finish(): void {
    const [undecided] = this.undecided.splice(0);
    if (undecided) {
      this.fail(undecided, `could have the day or the month first, and no row shows which. ${ORDER_REMEDY}`);
    }
    if (this.use !== 'order' && this.latest && this.latest.seconds < DAY_SECONDS) {
      const problem =
        'is the latest in the file, but as a Unix time it falls on 1 January 1970. The column may hold day numbers.';
      const advice = `${problem} ${SPELLINGS}, ${this.otherWays}.`;
      if (this.use === 'replay') this.fail(this.latest, advice);
      else this.source.notes.push(`warning: ${this.source.path}: the time ${quote(this.latest.text)} ${advice}`);
    }
  }

  /** A row's time, as far as the file has shown how to read it. */
  secondsOf(cells: string[]): number {
    const readings = this.readingsOf(this.textOf(cells));
    return this.order || readings[0] === readings[1] ? readings[this.order?.reading ?? 0] : NaN;
  }

  private readingsOf(text: string): TimeReadings {
    return timeReadings(text, this.numbers ?? numberKindOf([text]));
  }

  private textOf(cells: string[]): string {
    const date = cells[this.column ?? -1] ?? '';
    if (this.clockColumn === undefined && this.clocks.length === 0) return date;
    const ownClock = this.clocks.find((at) => TIME_OF_DAY.test(cells[at] ?? '') && isDateAlone(date));
    const clock = cells[this.clockColumn ?? ownClock ?? -1];
    return clock && isTime(clock) ? `${date} ${clock}` : date;
  }

  private find(head: TableHead, role: ColumnRole, taken: (number | undefined)[]): number | undefined {
    const { path } = this.source;
    try {
      const mayGuess = !head.header && this.use !== 'history';
      const column = findColumn(head, role, path) ?? (mayGuess ? unnamedColumn(head, taken, this.use) : undefined);
      if (column === undefined || !taken.includes(column)) return column;
      const problem = `column ${column + 1} is read as the user, the item, the value or the type, so it cannot be the time.`;
      throw lineError(path, (head.header ?? head.sample[0]).line, `${problem} Choose another with --time-column.`);
    } catch (error) {
      if (!this.isLenient || !(error instanceof InputError)) throw error;
      if (role.chosen === undefined) this.problem = error;
      return undefined;
    }
  }

  private settle({ row, text, line }: TimeColumn['undecided'][number], readings: number[]): void {
    const seconds = (this.log.seconds[row] = readings[this.order?.reading ?? 0]);
    const cell = { text, line, seconds };
    if (Number.isNaN(seconds)) {
      return this.fail(cell, `has day and month the other way round from ${this.order?.shownBy}. ${SPELLINGS}.`);
    }
    if (!this.earliest || seconds < this.earliest.seconds) this.earliest = cell;
    if (!this.latest || seconds > this.latest.seconds) this.latest = cell;
    if (this.use === 'order') return;
    if (seconds < 0 || seconds >= LATEST_SECONDS) {
      this.fail(cell, `is not between 1970 and 2200. Correct the row, ${this.otherWays}.`);
    }
    if (this.use === 'history' || dayOf(this.latest.seconds) - dayOf(this.earliest.seconds) < MAX_REPLAY_DAYS) return;
    const other = cell === this.latest ? this.earliest : this.latest;
    const problem = `and ${quote(other.text)} on line ${other.line} span more than the limit of`;
    this.fail(cell, `${problem} ${counted(MAX_REPLAY_DAYS, 'day')}. Correct one, or export a shorter period.`);
  }

  private fail({ text, line }: Omit<Cell, 'seconds'>, problem: string): void {
    this.problem ??= lineError(this.source.path, line, `the time ${quote(text)} ${problem}`);
    if (!this.isLenient) throw this.problem;
  }
}

export function timeRole({ timeColumn }: ReadOptions): ColumnRole {
  return { noun: 'time', flag: '--time-column', chosen: timeColumn, names: TIME_NAMES };
}

export function isClockName(name: string): boolean {
  return normalName(name).endsWith('time');
}

function isDateAlone(cell: string): boolean {
  return !cell.includes(':') && !looksNumeric(cell);
}

/** MySQL writes zeros for a date that it does not have. */
function isTime(cell: string): boolean {
  return !isMissing(cell) && !cell.startsWith('0000-00-00');
}

function unnamedColumn(
  { sample: [{ cells }] }: TableHead,
  taken: (number | undefined)[],
  use: TimeUse,
): number | undefined {
  const spare = [...cells.keys()].filter((column) => !taken.includes(column));
  return (
    spare.find((column) => isSurelyTime(cells[column])) ??
    spare.find((column) => use !== 'order' && column === USUAL_COLUMN && looksNumeric(cells[column]))
  );
}
