import { chmodSync, closeSync, copyFileSync, existsSync, mkdtempSync, openSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { InputError } from '@hushrec/shared/errors';
import type { Plan } from '@hushrec/shared/protocol';
import { namingFullDisk } from '../disk-full.js';
import { resumeClock } from './clock-record.js';
import { chargeUnreleased } from './ledger.js';
import { announce } from './models.js';
import type { Database } from './schema.js';
import type { Engine } from './engine.js';
import { openEngine } from './store.js';

const CHARGES_AT_ONCE = 2000;
const EDITS_AT_ONCE = 500;

/** Writes a consistent SQLite copy of either engine, while it serves. The open round's sum, receipts and sealing keys are left out. */
export async function backUp(source: Engine, path: string): Promise<void> {
  if (existsSync(path))
    throw new InputError(`${path} already exists. Choose a new name: a backup is never overwritten.`);
  const draft = `${path}.${process.pid}.tmp`;
  try {
    closeSync(openSync(draft, 'wx', 0o600));
    const target = await openTemporary(draft);
    await target.db
      .transaction()
      .execute((to) => source.snapshot((from) => copy(from, to)))
      .finally(() => target.db.destroy());
    renameSync(draft, path);
  } catch (error) {
    throw namingFullDisk(error, path);
  } finally {
    for (const suffix of ['', '-journal']) rmSync(draft + suffix, { force: true });
  }
}

/**
 * Fills an empty database from a backup, and writes off what may have come after it. `alongside` commits with that.
 */
export async function restore(
  path: string,
  target: Engine,
  noLaterRuns: boolean,
  alongside?: (db: Database) => Promise<void>,
): Promise<void> {
  if (!existsSync(path)) throw new InputError(`${path} does not exist. Give a file that "hushrec backup" wrote.`);
  // Opening a backup of an earlier release migrates it, so a copy is opened.
  const scratch = mkdtempSync(join(tmpdir(), 'hushrec-restore-'));
  const duplicate = join(scratch, basename(path));
  let source: Engine | undefined;
  try {
    copyFileSync(path, duplicate);
    chmodSync(duplicate, 0o600);
    const { db: from } = (source = await openTemporary(duplicate));
    if (!(await hasRuns(from)))
      throw new InputError(`${path} holds no training run. Give a file that "hushrec backup" wrote.`);
    await target.db.transaction().execute(async (db) => {
      if (await hasRuns(db)) {
        throw new InputError(
          'The database is not empty, and a restore never overwrites a ledger. Move the database aside, or name an empty database.',
        );
      }
      await copy(from, db);
      await writeOff(db, 'A backup was restored during this run.', noLaterRuns);
      await alongside?.(db);
    });
  } catch (error) {
    throw namingFullDisk(error, `the temporary folder ${tmpdir()}`);
  } finally {
    await source?.db.destroy();
    rmSync(scratch, { recursive: true, force: true });
  }
}

/**
 * For a database that may lack later releases. An unfinished run is ended and charged in full, and the budget counts as
 * spent for one period unless the operator knows that no later run began.
 */
export async function writeOff(db: Database, note: string, noLaterRuns: boolean): Promise<void> {
  const { time: now } = await resumeClock(db);
  await abandonUnfinished(db, note, now);
  for (const table of ['windows', 'tallies'] as const) await db.deleteFrom(table).execute();
  if (!noLaterRuns) await db.updateTable('site').set({ restored_at: now }).execute();
  await announce(db);
}

function openTemporary(path: string): Promise<Engine> {
  return openEngine(path, undefined, undefined, 'temporary');
}

async function hasRuns(db: Database): Promise<boolean> {
  return (await db.selectFrom('runs').select('run').limit(1).execute()).length > 0;
}

async function copy(from: Database, to: Database): Promise<void> {
  await to.deleteFrom('site').execute();
  const firstColumns = {
    site: 'id',
    runs: 'run',
    ledger: 'run',
    models: 'digest',
    milestones: 'name',
    refusals: 'cause',
    peaks: 'hour',
    rules: 'name',
    feed: 'id',
    feed_parts: 'part',
  } as const;
  for (const [table, column] of Object.entries(firstColumns) as ['runs', 'run'][]) {
    // A few rows at a time, because some hold megabytes.
    for (const key of await from.selectFrom(table).select(column).distinct().execute()) {
      await to
        .insertInto(table)
        .values(await from.selectFrom(table).selectAll().where(column, '=', key[column]).execute())
        .execute();
    }
  }
  await copyEdits(from, to);
  for (let last = { account: '', run: 0 }; ;) {
    const rows = await from
      .selectFrom('charges')
      .selectAll()
      .where((eb) => eb(eb.refTuple('account', 'run'), '>', eb.tuple(last.account, last.run)))
      .orderBy('account')
      .orderBy('run')
      .limit(CHARGES_AT_ONCE)
      .execute();
    if (rows.length === 0) return;
    await to.insertInto('charges').values(rows).execute();
    last = rows[rows.length - 1];
  }
}

async function copyEdits(from: Database, to: Database): Promise<void> {
  const edits = from.selectFrom('item_edits').selectAll().orderBy('revision').limit(EDITS_AT_ONCE);
  for (let last = 0; ;) {
    const rows = await edits.where('revision', '>', last).execute();
    if (rows.length === 0) return;
    await to.insertInto('item_edits').values(rows).execute();
    last = rows[rows.length - 1].revision;
  }
}

async function abandonUnfinished(db: Database, note: string, now: number): Promise<void> {
  const runs = await db
    .updateTable('runs')
    .set({ phase: 'abandoned', note })
    .where('phase', 'in', ['open', 'closing'])
    .returning(['run', 'round', 'plan'])
    .execute();
  for (const { run, round: first, plan: text } of runs) {
    const plan: Plan = JSON.parse(text);
    for (let round = first; round < plan.rounds.length; round++) await chargeUnreleased(db, { run, round }, plan, now);
  }
}
