import type { Generated, Kysely } from 'kysely';

export const PHASES = ['open', 'closing', 'finished', 'failed', 'abandoned'] as const;
export type Phase = (typeof PHASES)[number];

/** The values of `runs.live`. A live run is past once the next has begun and its large columns are emptied. */
export const RUN_KINDS = { scheduled: 0, live: 1, pastLive: 2 };

/** Runs count from 1, so this ledger entry belongs to none, and no pruning reaches it. */
export const HISTORY_KEY = { run: 0, round: 0 };

export const NOTHING: Uint8Array = new Uint8Array(0);

/**
 * An `open` window takes arrivals. The reports of a `closed` one can still be revised, and those of a `frozen` one cannot.
 * Once it is `releasing`, it will be released at the stage that its run's phase gives.
 */
export type WindowState = 'open' | 'closed' | 'frozen' | 'releasing';

export interface RoundKey {
  run: number;
  round: number;
}

/** Times are the server's own, in milliseconds. `Clock` turns them into dates. */
export interface Tables {
  /** One row. `settled` is 1 once `serving` is a finished model, which only another finished one replaces. */
  site: {
    id: number;
    sequence: number;
    serving: string | null;
    settled: number;
    restored_at: number | null;
    forgotten_until: number;
    /** How many edits there have ever been, and the latest replacement of the catalogue that has cleared them. */
    edit_revision: number;
    /** Rises with every change to the rules. */
    rule_revision: number;
    replaced_at: number;
    /** Of a scheduled deployment: the digest of the model that holds its catalogue, and a hash of that. Or empty. */
    catalogue_model: string;
    catalogue_fingerprint: string;
    /** JSON: the public sealing keys that an earlier release offered. Null until a leader has taken them over. */
    inherited_keys: string | null;
    /** The public half of the sealing key that keys.json had at the last start. */
    file_key: string | null;
    /** When the charges of an earlier release are next read for `peaks`, 0 the first time, and the last account read. */
    survey_due: number | null;
    surveyed_to: string;
    /** JSON: a `ClockRecord`. Null until a server of this release has started. */
    clock: string | null;
    /** JSON: the `Register` of counted shelves and experiments. Null until the operator first changes it. */
    shelves: string | null;
  };
  /** Triggers keep these totals of a run's `live_reports` and `outbox`. They mean nothing once it has ended. */
  round_counts: { run: number; shard: number; reports: number; weight: number; waiting: number };
  /** For each hour: its latest charge, and the most that an account had spent when it was charged in it. */
  peaks: { hour: number; charged_at: number; rho: number; pure: number };
  /** What opens the open round's reports, encrypted. A backup leaves them out. `StoredKey` explains it. */
  sealing_keys: RoundKey & { number: number; secret: Uint8Array; created_at: number; age: number };
  /**
   * The latest edit of each item; no `item` means deleted. `position` is the revision of its first edit. The id is JSON
   * too, since PostgreSQL's text cannot hold every string.
   */
  item_edits: { id: string; position: number; revision: number; item: string | null };
  /** Each rule is JSON. */
  rules: { name: string; rule: string };
  /** At most one row. `state` is JSON: a `FeedState`. */
  feed: { id: number; turn: number; state: string };
  /** A feed's items, as gzipped JSON. The state says which parts are current. */
  feed_parts: { replaced_at: number; part: number; items: Uint8Array };
  runs: {
    run: number;
    round: number;
    phase: Phase;
    started_at: number;
    opened_at: number;
    model: string;
    note: string | null;
    quality: string | null;
    plan_id: string;
    plan: string;
    catalogue: Uint8Array;
    memory: Uint8Array;
    live: number;
  };
  /** A live round's unreleased windows, of which there are at most two. `LiveWindow` explains it. A backup leaves them out. */
  windows: {
    run: number;
    number: number;
    state: WindowState;
    opened_at: number;
    due_at: number | null;
    reports: number;
    weight: number;
    model: string;
    unpublished: number;
  };
  /**
   * The open round's un-noised sum, encrypted, in one row for each shard. It is deleted on release. Here and in the outbox,
   * the `round` of a plan with windows is a window's number.
   */
  tallies: RoundKey & { shard: number; reports: number; tally: Uint8Array };
  /** Which reports and accounts are in a sum. `voter` is a keyed hash, and nothing of a report's content is kept. */
  receipts: RoundKey & { report: string; voter: string };
  /** Under `split`: reports that the helper has not confirmed yet. */
  outbox: RoundKey & { report: string; helper_part: Uint8Array; share: Uint8Array };
  /** All the `windows` that a live round has released share one entry, which has the latest one's time and noisy sum. */
  ledger: RoundKey & {
    once: number;
    charge: string;
    reports: number;
    released_at: number;
    noisy: Uint8Array;
    windows: Generated<number>;
  };
  /** The open live round's reports. Under `central`, `kept` is the contribution, under a key that only its device has. */
  live_reports: {
    run: number;
    report: string;
    account: string;
    weight: number;
    revision: number;
    kept: Uint8Array;
    window_number: Generated<number>;
    /** Of a guest's report: from this time on, revisions leave it in its window. */
    moves_until: number | null;
  };
  /** What each account's live reports cost, until that lapses. `account` is a keyed hash, and `report` the start of an id. */
  charges: {
    account: string;
    run: number;
    rho: number;
    pure: number;
    charged_at: number;
    report: string | null;
    revision: number | null;
  };
  /** The key of a day's hashes, encrypted. Days count from 1970. A backup leaves this table and the next two out. */
  guest_keys: { day: number; secret: Uint8Array };
  /** What an address or a network has added in the day. `source` is its keyed hash, and no row names a report. */
  guest_weights: { day: number; source: string; weight: number };
  /** The weight of each day's new reports, for the last two weeks, while guests are taken. */
  guest_days: { day: number; guests: number; accounts: number };
  models: { digest: string; stored_at: number; bytes: Uint8Array };
  /** The steps of setting up that are done. `at` is a date, and is null for a step from before an upgrade. */
  milestones: { name: 'snippetSeen' | 'firstReport' | 'firstRelease'; at: number | null; origin: string | null };
  /** A live round's reports so far, for each hour of the last two weeks. `hour` is a date. A backup leaves them out. */
  traffic: { run: number; hour: number; reports: number };
  refusals: { cause: string; count: number };
  /** The same by the hour, for the last two weeks. `hour` is the time at which it began. A backup leaves them out. */
  hourly_refusals: { hour: number; cause: string; count: number };
  /** One row, which only a helper uses and a backup leaves out. `LedgerRecord` explains it. */
  helper_ledger: {
    id: number;
    ledger: string | null;
    original: number;
    place: string;
    predecessors: string;
    marked: number;
  };
}

export type Database = Kysely<Tables>;
