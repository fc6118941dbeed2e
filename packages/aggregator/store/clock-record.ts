import { adoptEarlierTimes } from '../compat/earlier-clock.js';
import type { Database } from './schema.js';

// What the database keeps of the server's clock. `Clock` explains that.

/** Clocks differ by this much without being wrong. A restart that is over as quickly counts as running time. */
export const TOLERANCE_MILLISECONDS = 300_000;
/** An outage that is shorter than this delays budgets by too little to tell the operator. */
const NOTABLE_OUTAGE_MILLISECONDS = 3_600_000;
/** Older steps are merged, which makes old dates less exact and lets no charge lapse sooner. */
const STEPS_KEPT = 100;
const VERSION = 1;

/** At the server's time `at`, the calendar moved `by` more than the server ran for. */
export interface Step {
  at: number;
  by: number;
  /** The operator has said that the calendar is right. */
  isConfirmed?: boolean;
}

export interface ClockRecord {
  version: number;
  /** The latest time that a replica has reached. */
  time: number;
  /** When a replica's machine last agreed with the calendar. */
  agreedAt: number;
  /** Oldest first. The calendar is the server's time plus all of them. */
  steps: Step[];
  /** The latest disagreement that the operator should hear of. */
  noticed?: Step;
}

export function newRecord(time: number): ClockRecord {
  return { version: VERSION, time, agreedAt: time, steps: [] };
}

export function lengthOf(steps: Step[]): number {
  return steps.reduce((sum, { by }) => sum + by, 0);
}

/** Other replicas wait here until the transaction `db` has ended. */
export async function changeRecord(db: Database, change: (record: ClockRecord) => void): Promise<ClockRecord> {
  const { clock } = await db.updateTable('site').set({ id: 1 }).returning('clock').executeTakeFirstOrThrow();
  const record: ClockRecord = clock === null ? await firstRecord(db) : JSON.parse(clock);
  change(record);
  await db
    .updateTable('site')
    .set({ clock: JSON.stringify(record) })
    .execute();
  return record;
}

/** For a process that starts. Nothing tells an outage from a clock that was set meanwhile, so either is a step. */
export async function resumeClock(db: Database): Promise<ClockRecord> {
  const latest = (await latestTime(db)) ?? 0;
  return changeRecord(db, (record) => {
    // The last process ran on for a little after it had stored its time.
    if (latest < record.time + TOLERANCE_MILLISECONDS) record.time = Math.max(record.time, latest);
    const by = Date.now() - record.time - lengthOf(record.steps);
    if (Math.abs(by) <= TOLERANCE_MILLISECONDS) record.time += Math.max(0, by);
    else {
      if (by < 0 || by > NOTABLE_OUTAGE_MILLISECONDS) record.noticed = { at: record.time, by };
      addStep(record, by);
    }
  });
}

/** A step undoes the unconfirmed ones that went the other way. What is left of them counts from the earliest. */
export function addStep(record: ClockRecord, by: number): void {
  const { steps } = record;
  // What is stored from now on comes after the step.
  let step = { at: record.time++, by };
  for (let last = steps.at(-1); last && !last.isConfirmed && last.by * step.by < 0; last = steps.at(-1)) {
    step = { at: last.at, by: last.by + step.by };
    steps.pop();
    if (Math.abs(step.by) <= TOLERANCE_MILLISECONDS) break;
  }
  if (Math.abs(step.by) > TOLERANCE_MILLISECONDS) steps.push(step);
  if (steps.length > STEPS_KEPT) {
    const isAlike = (place: number): boolean => steps[place].isConfirmed === steps[place + 1].isConfirmed;
    // Confirmed steps all come before the others, so one of the first two pairs is alike.
    const place = isAlike(0) ? 0 : 1;
    steps.splice(place, 2, { ...steps[place], by: lengthOf(steps.slice(place, place + 2)) });
  }
  record.agreedAt = record.time;
}

/** Of anything that is stored. Undefined before the first run. */
async function latestTime(db: Database): Promise<number | undefined> {
  const run = await db.selectFrom('runs').select('opened_at').orderBy('run', 'desc').limit(1).executeTakeFirst();
  const others = [
    await db.selectFrom('charges').select('charged_at as at').orderBy('at', 'desc').limit(1).executeTakeFirst(),
    await db.selectFrom('ledger').select('released_at as at').orderBy('at', 'desc').limit(1).executeTakeFirst(),
    await db.selectFrom('sealing_keys').select('created_at as at').orderBy('at', 'desc').limit(1).executeTakeFirst(),
    await db.selectFrom('site').select('restored_at as at').executeTakeFirst(),
  ];
  return run && Math.max(run.opened_at, ...others.map((row) => row?.at ?? 0));
}

/** A new database begins at the machine's time. */
async function firstRecord(db: Database): Promise<ClockRecord> {
  const now = Date.now();
  const latest = (await latestTime(db)) ?? now;
  return {
    ...newRecord(await adoptEarlierTimes(db, latest, now)),
    ...(latest > now + TOLERANCE_MILLISECONDS && { noticed: { at: now, by: now - latest } }),
  };
}
