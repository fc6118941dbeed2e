import { InputError } from '@hushrec/shared/errors';
import { DiskFullError } from '../disk-full.js';
import { Accounts } from './accounts.js';
import { Clock } from './clock.js';
import { FeedStore } from './feed.js';
import { GuestKeys } from './guest-keys.js';
import { Guests } from './guests.js';
import { ItemEdits } from './item-edits.js';
import { Ledger } from './ledger.js';
import { LiveReports } from './live-reports.js';
import { LiveRuns } from './live-runs.js';
import { migrate } from './migrations.js';
import { Milestones } from './milestones.js';
import { Models } from './models.js';
import { Outbox } from './outbox.js';
import { Peaks } from './peaks.js';
import { explainPostgresFailure } from './postgres-faults.js';
import { Receipts } from './receipts.js';
import { StoredRules } from './rules.js';
import { Runs } from './runs.js';
import type { Engine } from './engine.js';
import { SealingKeys } from './sealing-keys.js';
import { type FileUse, openSqlite } from './sqlite.js';
import { Sums } from './sums.js';
import { Traffic } from './traffic.js';
import { Windows } from './windows.js';

/** All of the aggregator's state. Replicas share nothing else. Each method that changes it is one transaction. */
export interface Store {
  engine: Engine;
  clock: Clock;
  runs: Runs;
  receipts: Receipts;
  sums: Sums;
  outbox: Outbox;
  ledger: Ledger;
  models: Models;
  liveRuns: LiveRuns;
  liveReports: LiveReports;
  windows: Windows;
  accounts: Accounts;
  guests: Guests;
  peaks: Peaks;
  itemEdits: ItemEdits;
  rules: StoredRules;
  feed: FeedStore;
  milestones: Milestones;
  traffic: Traffic;
  sealingKeys: SealingKeys;
  close(): Promise<void>;
}

/** `location` is a PostgreSQL URL, the path of a SQLite file, or `:memory:`. Only the simulator gives `now`. */
export async function openStore(location: string, tallyKey: Uint8Array, now?: () => number): Promise<Store> {
  const engine = await openEngine(location);
  const { db } = engine;
  const clock = new Clock(db, now);
  engine.now = clock.now;
  await clock.start().catch((error) => db.destroy().then(() => Promise.reject(error)));
  const peaks = new Peaks(db);
  const receipts = new Receipts(engine);
  const sums = new Sums(engine, receipts, tallyKey);
  const accounts = new Accounts(db);
  return {
    engine,
    clock,
    runs: new Runs(engine),
    receipts,
    sums,
    outbox: new Outbox(db, sums, tallyKey),
    ledger: new Ledger(db, clock),
    models: new Models(engine),
    liveRuns: new LiveRuns(engine),
    liveReports: new LiveReports(engine, accounts, peaks),
    windows: new Windows(engine, sums),
    accounts,
    guests: new Guests(engine, clock, new GuestKeys(db, tallyKey)),
    peaks,
    itemEdits: new ItemEdits(db),
    rules: new StoredRules(db),
    feed: new FeedStore(db),
    milestones: new Milestones(db),
    traffic: new Traffic(db),
    sealingKeys: new SealingKeys(engine, tallyKey),
    close: () => db.destroy(),
  };
}

/** Migrates the database or, given `look`, leaves it as it is. */
export async function openEngine(
  location: string,
  now = (): number => Date.now(),
  look?: typeof migrate,
  use: FileUse = look ? 'looked-at' : 'served',
): Promise<Engine> {
  const isUrl = /^postgres(ql)?:/.test(location);
  let engine: Engine | undefined;
  try {
    engine = {
      now,
      ...(isUrl ? (await import('./postgres.js')).openPostgres(location) : openSqlite(location, use)),
    };
    await (look ?? migrate)(engine);
    return engine;
  } catch (error) {
    await engine?.db.destroy();
    if (error instanceof InputError || error instanceof DiskFullError) throw error;
    const failure = error as NodeJS.ErrnoException;
    throw new InputError(
      isUrl
        ? explainPostgresFailure(location, failure)
        : `Cannot open ${location} (${failure.message || failure.code}). Check its permissions, or restore a backup.`,
    );
  }
}
