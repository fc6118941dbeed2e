import { InputError } from '@hushrec/shared/errors';
import { choices, columnName, missingColumn } from '../formats/columns.js';
import { DATE_ORDERS, type ReadOptions, type Source } from '../formats/options.js';
import { isMissing, type Profile } from '../formats/profile.js';
import type { TableHead } from '../formats/table.js';
import {
  DAY_SECONDS,
  dayOf,
  isDateAlone,
  isTimeOfDay,
  isZeroTime,
  joinTime,
  type NumberKind,
  numberKindOf,
  timeReadings,
  type TimeReadings,
} from '../formats/times.js';
import { MAX_REPLAY_DAYS } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import type { EventLog } from './log.js';
import { likelyTimes, namedTimes, timeRole } from './time-choice.js';

/** The year 2200. */
const LATEST_SECONDS = 7_258_118_400;
const SPELLINGS = 'Write times as 2024-01-31, as 2024-01-31T09:30:00Z or in Unix time';
const ORDER_REMEDY = 'Add --date-order day-first or --date-order month-first.';

/** A replay needs times, and a history uses them if it has them. For `order`, they only tell which rating is the latest. */
export type TimeUse = 'replay' | 'history' | 'order';

interface Cell {
  text: string;
  line: number;
  seconds: number;
}

/** Finds the column of an event file's times, and writes them into the log row by row. */
export class TimeColumn {
  /** None, one, or several that make one time. */
  columns: number[] = [];
  /** The first fault, where faults are put up with until a time is needed. Its rows' times are NaN. */
  problem?: InputError;
  earliest?: Cell;
  latest?: Cell;
  /** In a history, each cell shows its own kind. */
  private numbers?: NumberKind;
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

  get dateOrder(): ReadOptions['dateOrder'] {
    return this.order && DATE_ORDERS[this.order.reading];
  }

  /** `spare` are the columns that have no other meaning. */
  choose(head: TableHead, spare: Profile[]): void {
    const { path, options, notes } = this.source;
    const chosen = options.timeColumn;
    this.columns = this.find(head, spare);
    if (this.columns.length === 0) {
      const likely = spare.filter(({ kind }) => kind === 'date' || kind === 'stamp').map(({ at }) => at);
      const advice =
        ' If the file has no times, add --visits with the number of visits for each user, such as --visits 3.';
      if (this.use === 'replay') throw missingColumn(head, timeRole({}), path, advice, likely);
      if (this.use !== 'history' || chosen !== undefined) return;
      const flag = choices(head, '--time-column', likely) || '--time-column';
      notes.push(
        `${likely.length > 0 ? 'warning: ' : ''}${path} has no column of times, so all its events count as equally recent. If it has such a column, name it with ${flag}.`,
      );
      return;
    }
    this.log.isTimed = true;
    if (this.use !== 'history') this.numbers = numberKindOf(head.sample.map(({ cells }) => this.textOf(cells)));
    const unit = this.numbers === 'serial' ? ", in a spreadsheet's day numbers" : '';
    if (this.use !== 'order' && (chosen === undefined || unit))
      notes.push(`${path}: read ${this.nameIn(head)} as the time${unit}.`);
  }

  nameIn(head: TableHead): string {
    const columns = this.use === 'history' && this.columns.length < 3 ? this.columns.slice(0, 1) : this.columns;
    return columns.map((at) => (head.header ? quote(columnName(head, at)) : columnName(head, at))).join(' and ');
  }

  /** Whether the row has no time, and cannot do without. */
  lacksTime(cells: string[]): boolean {
    return this.use !== 'order' && this.columns.length > 0 && !isTime(cells[this.columns[0]] ?? '');
  }

  add(row: number, cells: string[], line: number): void {
    if (this.columns.length === 0) return;
    const text = this.textOf(cells);
    if (text !== this.last.text) this.last = { text, readings: this.readingsOf(text) };
    const { readings } = this.last;
    const [isDayFirst, isMonthFirst] = [isFinite(readings[0]), isFinite(readings[1])];
    this.log.seconds[row] = NaN;
    if (!isDayFirst && !isMonthFirst) {
      // A rating with no time is older than any that has one.
      if (!isTime(cells[this.columns[0]] ?? '')) this.log.seconds[row] = -Infinity;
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
    if (this.latest && dayOf(this.latest.seconds) < 365) {
      const isFirstDay = this.latest.seconds < DAY_SECONDS;
      const problem = `is the latest in the file, but as a Unix time it falls ${isFirstDay ? 'on 1 January' : 'in'} 1970.`;
      const advice = `${problem} The column may hold day numbers. ${SPELLINGS}, ${this.otherWays}.`;
      if (this.use === 'replay' && isFirstDay) this.fail(this.latest, advice);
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
    if (this.columns.length <= 1) return cells[this.columns[0]] ?? '';
    const [date, ...rest] = this.columns.map((at) => cells[at] ?? '');
    if (this.use !== 'history') return joinTime([date, ...rest.slice(0, rest.findLastIndex(isTime) + 1)]);
    // A history's columns were chosen by name, so each row has to show which of them belong together.
    const isPart = (cell: string): boolean => /^\d\d?(\.0)?$/.test(cell);
    const isInParts = this.source.options.timeColumn?.includes(',') || (/^\d{4}(\.0)?$/.test(date) && isPart(rest[1]));
    if (isInParts) return joinTime([date, ...rest.filter((cell, at) => at === 0 || isPart(cell) || isTimeOfDay(cell))]);
    return isDateAlone(date) ? joinTime([date, ...rest.filter(isTimeOfDay).slice(0, 1)]) : date;
  }

  private find(head: TableHead, spare: Profile[]): number[] {
    const { path, options } = this.source;
    try {
      const columns =
        this.use === 'history'
          ? namedTimes(head, timeRole(options), path)
          : likelyTimes(head, spare, this.source, this.use === 'replay');
      if (columns.length === 0 || spare.some(({ at }) => at === columns[0])) return columns;
      const problem = `column ${columns[0] + 1} is read as the user, the item, the value or the type, so it cannot be the time.`;
      throw lineError(path, (head.header ?? head.sample[0]).line, `${problem} Choose another with --time-column.`);
    } catch (error) {
      if (!this.isLenient || !(error instanceof InputError)) throw error;
      if (options.timeColumn === undefined) this.problem = error;
      return [];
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

function isTime(cell: string): boolean {
  return !isMissing(cell) && !isZeroTime(cell);
}
