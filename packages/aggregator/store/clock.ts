import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import {
  addStep,
  changeRecord,
  type ClockRecord,
  lengthOf,
  newRecord,
  resumeClock,
  type Step,
  TOLERANCE_MILLISECONDS,
} from './clock-record.js';
import type { Database } from './schema.js';

/** The time is stored this often, so a long outage sets it back by no more. */
const STORING_MILLISECONDS = 10_000;
/** The calendar follows the machines once none of them has agreed with it for this long. */
const LASTING_MILLISECONDS = 60_000;
/** Long enough for someone to look at the dashboard. */
const NOTICE_MILLISECONDS = DAY_MILLISECONDS;

/**
 * The server's own time, in which every stored time is given. It begins at the date, and then advances only while a
 * server runs, so setting a machine's clock neither ages a charge nor delays a round. Replicas share it through the
 * database. Where the calendar parts from it, a step is recorded. Steps turn stored times into dates, and one counts
 * towards a budget's period only once the operator has confirmed it.
 */
export class Clock {
  private record = newRecord(Date.now());
  /** What to add to `performance.now()` for the server's time, and for the machine's if that had never been set. */
  private origin = Date.now() - performance.now();
  private machineOrigin = this.origin;
  private storedAt = -Infinity;
  private wasAgreed = true;

  /** The simulator gives its own time, which is taken as it is. */
  constructor(
    private readonly db: Database,
    private readonly given?: () => number,
  ) {}

  now = (): number => this.given?.() ?? Math.round(this.origin + performance.now());

  async start(): Promise<void> {
    if (this.given) return;
    this.record = await this.db.transaction().execute(resumeClock);
    this.storedAt = performance.now();
    this.origin = this.record.time - this.storedAt;
  }

  /** Compares the machine's clock with the calendar. Most passes ask the database nothing. */
  async tend(): Promise<void> {
    if (this.given) return;
    const isAgreed = Math.abs(Date.now() - this.date()) <= TOLERANCE_MILLISECONDS;
    if (isAgreed !== this.wasAgreed || performance.now() - this.storedAt >= STORING_MILLISECONDS) await this.store();
    this.wasAgreed = isAgreed;
  }

  /** The operator says that this machine's clock is right, and that the time which the server missed has really passed. */
  async confirm(): Promise<void> {
    await this.store(true);
    this.machineOrigin = Date.now() - performance.now();
  }

  /** The date, in milliseconds since 1970, of a time of the server's. */
  date = (time = this.now()): number => time + lengthOf(this.record.steps.filter(({ at }) => at < time));

  /** The same without unconfirmed steps. Plans carry it, since devices and helpers refuse those whose dates jump. */
  confirmedDate(): number {
    return this.now() + lengthOf(this.confirmed());
  }

  /** The latest that the date can be, if any step back was a mistake. */
  latestDate(): number {
    const forward = this.record.steps.filter(({ by }) => by > 0);
    return this.given?.() ?? Math.max(Date.now(), this.now() + lengthOf(forward));
  }

  /** What the machine's clock would read if nobody had set it since this process began, or since it was confirmed. */
  unsetDate = (): number => this.machineOrigin + performance.now();

  /** The latest time since which this long has surely passed. */
  ago(milliseconds: number): number {
    let time = this.now() - milliseconds;
    for (const { at, by } of this.confirmed().toReversed()) if (by > 0 && at > time) time = Math.min(at, time + by);
    return Math.floor(time);
  }

  /** The date on which this long will surely have passed since `time`, if the server keeps running. */
  dateAfter(time: number, milliseconds: number): number {
    const counted = lengthOf(this.confirmed().filter(({ at, by }) => by > 0 && at >= time));
    return time + milliseconds - counted + lengthOf(this.record.steps);
  }

  /** A recent disagreement between any replica's machine and the calendar, unless the operator has answered it. */
  get noticed(): Step | undefined {
    const { noticed } = this.record;
    return noticed && this.now() - noticed.at < NOTICE_MILLISECONDS ? noticed : undefined;
  }

  private confirmed(): Step[] {
    return this.record.steps.filter(({ isConfirmed }) => isConfirmed);
  }

  private async store(confirms = false): Promise<void> {
    const change = (record: ClockRecord): void => {
      record.time = Math.max(record.time, this.now());
      const by = Date.now() - record.time - lengthOf(record.steps);
      if (Math.abs(by) <= TOLERANCE_MILLISECONDS) record.agreedAt = record.time;
      else {
        record.noticed = { at: record.time, by };
        if (confirms || record.time - record.agreedAt >= LASTING_MILLISECONDS) addStep(record, by);
      }
      if (!confirms) return;
      for (const step of record.steps) step.isConfirmed = true;
      record.noticed = undefined;
    };
    this.record = await this.db.transaction().execute((db) => changeRecord(db, change));
    this.storedAt = performance.now();
    this.origin = Math.max(this.origin, this.record.time - this.storedAt);
  }
}
