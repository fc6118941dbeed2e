import { setImmediate as pause } from 'node:timers/promises';
import { FULL_WEIGHT, type PartialSum } from '@hushrec/shared/privacy';
import type { Closing } from '@hushrec/shared/protocol';
import { lockRun } from './admission.js';
import type { Engine, Lease } from './engine.js';
import { extendEntry } from './ledger.js';
import type { LiveTotals } from './live-reports.js';
import { announce } from './models.js';
import { discardSome, forgetSums } from './round-rows.js';
import type { Settlement } from './runs.js';
import { type Database, type Phase, RUN_KINDS, type Tables, type WindowState } from './schema.js';
import type { Sums } from './sums.js';

export interface WindowKey {
  run: number;
  /** It also counts windows that were never released, so it may be ahead of the number in a `Closing`. */
  number: number;
}

export interface LiveWindow extends WindowKey, LiveTotals {
  state: WindowState;
  openedAt: number;
  /** When a closed window is quiet, or when a late one stops taking reports. */
  dueAt: number | null;
  /** The model whose parameters earlier SDKs get or, once the round has ended, its last one. Its files are kept. */
  model: string;
  /** Whether the deployment has learned something that the round's model lacks. */
  isUnpublished: boolean;
}

export interface RoundWindows {
  /** The last one, which takes arrivals. It is the late window once the round has ended. */
  last?: LiveWindow;
  /** The one before it, which is the next to be released. */
  closed?: LiveWindow;
  /** The release that would come next: how many there have been, and the stage that the run's phase gives. */
  closing: Closing;
}

/** What a window's release leaves behind, apart from its settlement. */
export interface Sequel {
  stage: Closing['stage'];
  /** The sums of the queries that are not released yet. */
  waiting: PartialSum;
  /** Until when the round takes late reports, if this is its end. */
  lateUntil: number | null;
  /** The run whose memory has learned from the window. */
  learner: number;
}

const STAGES: Partial<Record<Phase, Closing['stage']>> = { open: 'within', closing: 'end' };

/** Moves a live round's windows through their states, at a leader and at a helper. A step that is out of turn does nothing. */
export class Windows {
  constructor(
    private readonly engine: Engine,
    private readonly sums: Sums,
  ) {}

  /** One statement, so that the windows, the phase and the ledger agree. */
  async of(run: number): Promise<RoundWindows> {
    const rows = await this.engine.db
      .selectFrom('windows')
      .innerJoin('runs', 'runs.run', 'windows.run')
      .leftJoin('ledger', 'ledger.run', 'windows.run')
      .select(['number', 'state', 'windows.opened_at as openedAt', 'due_at as dueAt', 'windows.model', 'unpublished'])
      .select(['windows.reports', 'weight', 'phase', 'ledger.windows as released'])
      .where('windows.run', '=', run)
      .orderBy('number', 'desc')
      .execute();
    const [last, closed] = rows.map(({ number, state, openedAt, dueAt, model, reports, weight, unpublished }) => {
      const totals = { reports, weight: weight / FULL_WEIGHT };
      return { run, number, state, openedAt, dueAt, model, isUnpublished: unpublished === 1, ...totals };
    });
    return { last, closed, closing: { window: rows[0]?.released ?? 0, stage: STAGES[rows[0]?.phase] ?? 'late' } };
  }

  /** The next window takes arrivals from now on, unless the round has ended or has a closed window already. */
  close({ run, number }: WindowKey, quietAt: number): Promise<void> {
    return this.step(run, undefined, async (db) => {
      const rows = await db.selectFrom('windows').selectAll().where('run', '=', run).execute();
      const { phase } = await db.selectFrom('runs').select('phase').where('run', '=', run).executeTakeFirstOrThrow();
      if (rows.length !== 1 || rows[0].number !== number || !STAGES[phase]) return;
      await db.updateTable('windows').set({ state: 'closed', due_at: quietAt }).where('run', '=', run).execute();
      const next = { ...rows[0], number: number + 1, opened_at: this.engine.now(), reports: 0, weight: 0 };
      await db.insertInto('windows').values(next).execute();
    });
  }

  /** Ends revisions of a closed window's reports, or all arrivals at a late one. */
  freeze({ run, number, state }: LiveWindow): Promise<void> {
    return this.step(run, undefined, async (db) => {
      const isFrozen = (state === 'open' || state === 'closed') && (await move(db, { run, number }, state, 'frozen'));
      // So that every replica lets go of the round's sealing keys.
      if (isFrozen && state === 'open') await announce(db);
    });
  }

  /** Fixes the stage at which a frozen window is released, so that a helper is asked the same after a crash. */
  beginRelease({ run, number }: WindowKey, stage: Closing['stage'], lease?: Lease): Promise<void> {
    return this.step(run, lease, async (db) => {
      if (!(await move(db, { run, number }, 'frozen', 'releasing')) || stage !== 'end') return;
      await db.updateTable('runs').set({ phase: 'closing' }).where('run', '=', run).execute();
      await announce(db);
    });
  }

  /** Makes a frozen window part of the next one, with no release. `total` adds up its shards. */
  passOn({ run, number }: WindowKey, total: (shards: PartialSum[]) => PartialSum, lease: Lease): Promise<void> {
    return this.step(run, lease, async (db) => {
      const shards = await this.sums.shards({ run, round: number }, db);
      const gone = await remove(db, { run, number }, 'frozen');
      if (!gone) return;
      await this.sums.addToShard(db, { run, round: number + 1 }, total(shards), true);
      await db
        .updateTable('windows')
        .set((eb) => ({ reports: eb('reports', '+', gone.reports), weight: eb('weight', '+', gone.weight) }))
        .set({ opened_at: gone.opened_at })
        .where('run', '=', run)
        .execute();
    });
  }

  /** Forgets the late window of a run that has ended. Its reports are never released. */
  async dropLate(run: number, lease?: Lease): Promise<void> {
    await this.step(run, lease, async (db) => {
      await forgetSums(db, run);
      await announce(db);
    });
    await this.engine.scrub();
  }

  /** Commits a release whole. Unless the window is still `releasing`, nothing of this settlement is kept or seen. */
  async settle(key: WindowKey, { noisy, next, ...entry }: Settlement, sequel: Sequel, lease?: Lease): Promise<void> {
    const { run } = key;
    const { stage, waiting, lateUntil, learner } = sequel;
    await this.step(run, lease, async (db) => {
      if (!(await remove(db, key, 'releasing'))) return;
      const now = this.engine.now();
      await extendEntry(db, { run, round: 0, ...entry, releasedAt: now }, noisy, 1);
      const own = db.updateTable('runs').where('run', '=', run);
      if ('failure' in next) {
        await own.set({ note: next.failure, phase: stage === 'late' ? undefined : 'failed' }).execute();
        await forgetSums(db, run);
      } else {
        await db
          .updateTable('runs')
          .set({ memory: next.memory, quality: JSON.stringify(next.quality) })
          .$if(stage === 'end', (update) => update.set({ phase: 'finished', opened_at: now }))
          .where((eb) => eb.and({ run: learner, live: RUN_KINDS.live }))
          .execute();
        const following = stage === 'end' ? { due_at: lateUntil, model: next.model.digest } : { unpublished: 1 };
        await db.updateTable('windows').set(following).where('run', '=', learner).execute();
        if (stage === 'within') return this.sums.addToShard(db, { run, round: key.number + 1 }, waiting, true);
      }
      await discardSome(db, run);
      return announce(db);
    });
    // The commit and the scrub each write megabytes, on SQLite's main thread, so requests run in between.
    await pause();
    await this.engine.scrub();
    await pause();
  }

  private async step(run: number, lease: Lease | undefined, work: (db: Database) => Promise<unknown>): Promise<void> {
    await this.engine.db.transaction().execute(async (db) => {
      await lease?.(db);
      await lockRun(this.engine, db, run);
      await work(db);
    });
  }
}

async function move(db: Database, key: WindowKey, from: WindowState, to: WindowState): Promise<boolean> {
  const moved = db.updateTable('windows').set({ state: to });
  return (await moved.where((eb) => eb.and({ ...key, state: from })).executeTakeFirst()).numUpdatedRows > 0;
}

/** Deletes a window that is in this state, with its sum, and gives its row. */
async function remove(
  db: Database,
  { run, number }: WindowKey,
  state: WindowState,
): Promise<Tables['windows'] | undefined> {
  const gone = await db
    .deleteFrom('windows')
    .where((eb) => eb.and({ run, number, state }))
    .returningAll()
    .executeTakeFirst();
  if (gone) await db.deleteFrom('tallies').where('run', '=', run).where('round', '=', number).execute();
  return gone;
}
