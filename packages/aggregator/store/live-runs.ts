import { sql } from 'kysely';
import type { Plan } from '@hushrec/shared/protocol';
import { announce, saveModel, type StoredModel } from './models.js';
import { NOTHING, RUN_KINDS } from './schema.js';
import type { Engine } from './engine.js';

/** However old they are, this many live rounds stay on the dashboard. */
export const RUNS_KEPT = 50;
/** Each new run prunes, so a backlog shrinks with every one. */
const RUNS_PRUNED_AT_ONCE = 50;

/** What only a live deployment does with its runs, each of which is one round. */
export class LiveRuns {
  constructor(private readonly engine: Engine) {}

  /**
   * Serves the open round's model with a new catalogue or new parameters, unless the round or its model has moved on. New
   * parameters come with the model that is `held` for earlier SDKs.
   */
  async relist(
    run: number,
    before: string,
    catalogue: Uint8Array,
    model: StoredModel,
    held?: string,
  ): Promise<boolean> {
    return this.engine.db.transaction().execute(async (db) => {
      const { numUpdatedRows } = await db
        .updateTable('runs')
        .set({ catalogue, model: model.digest })
        .where((eb) => eb.and({ run, phase: 'open', model: before }))
        .executeTakeFirst();
      if (numUpdatedRows === 0n) return false;
      if (held) await db.updateTable('windows').set({ model: held, unpublished: 0 }).where('run', '=', run).execute();
      await saveModel(db, model, this.engine.now());
      await announce(db, { digest: model.digest, finished: true });
      return true;
    });
  }

  /** Stores the register of shelves. False if it is no longer `before`. */
  async setShelves(before: string | null, shelves: string): Promise<boolean> {
    return this.engine.db.transaction().execute(async (db) => {
      const { numUpdatedRows } = await db
        .updateTable('site')
        .set({ shelves })
        .where('shelves', before === null ? 'is' : '=', before)
        .executeTakeFirst();
      // Replicas read the register with the status.
      if (numUpdatedRows > 0n) await announce(db);
      return numUpdatedRows > 0n;
    });
  }

  /**
   * Keeps the database bounded. Live runs before `run` lose their model, memory and noisy sum, and go altogether once
   * they ended before `lapsed`. The date of the newest plan to go is kept, so that a helper never takes it for new.
   * A plan that is dated after the run's own stays, since forgetting it would bar all plans until its date.
   */
  async prune(run: number, lapsed: number): Promise<void> {
    await this.engine.db.transaction().execute(async (db) => {
      const emptied = await db
        .updateTable('runs')
        .set({ model: '', memory: NOTHING, catalogue: NOTHING, live: RUN_KINDS.pastLive })
        .where('live', '=', RUN_KINDS.live)
        .where('run', '<', run)
        .returning('run')
        .execute();
      // A late window is released after its own run has been emptied.
      const first = Math.min(run, ...emptied.map((row) => row.run)) - RUNS_KEPT;
      const past = db
        .selectFrom('runs')
        .select('run')
        .where('run', '>=', first)
        .where(sql`live + 0`, '=', RUN_KINDS.pastLive);
      await db
        .updateTable('ledger')
        .set({ noisy: NOTHING })
        .where('run', 'in', past)
        .where(sql`length(noisy)`, '>', 0)
        .execute();
      await db.deleteFrom('round_counts').where('run', '<', run).execute();
      const old = await db
        .selectFrom('runs')
        .select(['run', 'plan'])
        .where('live', '=', RUN_KINDS.pastLive)
        .where('run', '<=', run - RUNS_KEPT)
        .where('opened_at', '<', lapsed)
        .orderBy('opened_at')
        .limit(RUNS_PRUNED_AT_ONCE)
        .execute();
      if (old.length === 0) return;
      const latest = await db.selectFrom('runs').select('plan').where('run', '=', run).executeTakeFirstOrThrow();
      const { createdAt: newest }: Plan = JSON.parse(latest.plan);
      for (const row of old) {
        const { createdAt }: Plan = JSON.parse(row.plan);
        if (createdAt > newest) continue;
        for (const table of ['runs', 'ledger'] as const)
          await db.deleteFrom(table).where('run', '=', row.run).execute();
        await db
          .updateTable('site')
          .set({ forgotten_until: createdAt })
          .where('forgotten_until', '<', createdAt)
          .execute();
      }
    });
  }

  /** The latest released rounds, oldest first: when each began and ended, and its summary as JSON. */
  async summaries(limit: number): Promise<{ run: number; from: number; to: number; summary: string }[]> {
    const latest = this.engine.db
      .selectFrom('runs')
      .select(['run', 'started_at as from', 'opened_at as to', 'quality as summary'])
      .where('live', '!=', RUN_KINDS.scheduled)
      .where('phase', '=', 'finished')
      .where('quality', 'is not', null)
      .$narrowType<{ summary: string }>();
    return (await latest.orderBy('run', 'desc').limit(limit).execute()).toReversed();
  }

  /** No plan that has been pruned was made after this. */
  async forgottenUntil(): Promise<number> {
    return (await this.engine.db.selectFrom('site').select('forgotten_until').executeTakeFirstOrThrow())
      .forgotten_until;
  }
}
