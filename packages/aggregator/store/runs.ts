import type { RoundCharge } from '@hushrec/shared/privacy';
import { type Plan, planIdOf } from '@hushrec/shared/protocol';
import type { Quality } from '@hushrec/shared/training';
import type { RoundSummary } from '../monitoring/summary.js';
import type { Engine, Lease } from './engine.js';
import { addEntry, chargeUnreleased } from './ledger.js';
import { announce, saveModel, shortModel, type StoredModel } from './models.js';
import { discardSome, forgetSums } from './round-rows.js';
import { type Database, type Phase, type RoundKey, RUN_KINDS, type WindowState } from './schema.js';

export interface StoredProgress {
  model: StoredModel;
  published?: StoredModel;
  memory: Uint8Array;
  /** What a scheduled run's evaluation found, or a live round's summary. */
  quality?: Quality | RoundSummary;
}

export interface RunRecord extends RoundKey {
  phase: Phase;
  startedAt: number;
  openedAt: number;
  model: string;
  note: string | null;
  quality: string | null;
  plan: string;
}

/** The latest run, and what devices are told. */
export interface SiteState extends RunRecord {
  sequence: number;
  serving: string;
  /** The register of shelves, as it is stored. */
  shelves: string | null;
  /** Of a scheduled deployment: the digest of what holds its catalogue, and a hash of that. Or empty. */
  catalogueModel: string;
  catalogueFingerprint: string;
  /** Of a live run: the hash of the catalogue that its model holds. */
  liveFingerprint: Uint8Array | null;
  /** Of a live run with windows: the model whose parameters earlier SDKs get. */
  heldModel: string | null;
  /** The bytes of `model`, `serving` and `catalogueModel`, where they may be manifests. */
  modelBytes: Uint8Array | null;
  servingBytes: Uint8Array | null;
  catalogueBytes: Uint8Array | null;
}

/** A live round's last window, once the round has stopped being open. */
export interface LateRound extends Pick<RunRecord, 'run' | 'phase' | 'plan'> {
  state: WindowState;
  dueAt: number | null;
}

/** Everything that closing a round produces. It is committed whole or not at all. */
export interface Settlement {
  once: boolean;
  charge: RoundCharge;
  reports: number;
  noisy: Float64Array;
  next: (StoredProgress & { last: boolean }) | { failure: string };
}

const COLUMNS = [
  'run',
  'round',
  'phase',
  'started_at as startedAt',
  'opened_at as openedAt',
  'model',
  'note',
  'quality',
  'plan',
] as const;

export class Runs {
  private readonly db: Database;

  constructor(private readonly engine: Engine) {
    this.db = engine.db;
  }

  /** Undefined until the first run starts. */
  state(): Promise<SiteState | undefined> {
    const latest = this.db
      .selectFrom(['runs', 'site'])
      .select([...COLUMNS, 'sequence', 'serving', 'shelves'])
      .select(['catalogue_model as catalogueModel', 'catalogue_fingerprint as catalogueFingerprint'])
      .select([
        shortModel('runs.model').as('modelBytes'),
        shortModel('site.serving').as('servingBytes'),
        shortModel('site.catalogue_model').as('catalogueBytes'),
      ])
      .select((eb) =>
        eb.selectFrom('windows').select('model').whereRef('windows.run', '=', 'runs.run').limit(1).as('heldModel'),
      )
      .select((eb) =>
        eb.case().when('live', '=', RUN_KINDS.live).then(eb.ref('catalogue')).end().as('liveFingerprint'),
      );
    return latest.$narrowType<{ serving: string }>().orderBy('run', 'desc').limit(1).executeTakeFirst();
  }

  /** There is at most one, since it is released before the next round releases anything. */
  late(): Promise<LateRound | undefined> {
    return this.db
      .selectFrom('windows')
      .innerJoin('runs', 'runs.run', 'windows.run')
      .select(['runs.run', 'plan', 'state', 'due_at as dueAt', 'phase'])
      .where('phase', '!=', 'open')
      .orderBy('number', 'desc')
      .limit(1)
      .executeTakeFirst();
  }

  async numberOf(planId: string): Promise<number | undefined> {
    return (await this.db.selectFrom('runs').select('run').where('plan_id', '=', planId).executeTakeFirst())?.run;
  }

  /** Newest first. */
  recent(limit: number): Promise<RunRecord[]> {
    return this.db.selectFrom('runs').select(COLUMNS).orderBy('run', 'desc').limit(limit).execute();
  }

  /** Does nothing if another replica has started this run already. A live run's model is served at once. */
  async start(
    run: number,
    plan: unknown,
    catalogue: Uint8Array,
    { model, memory }: StoredProgress,
    isLive = false,
  ): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      const now = this.engine.now();
      const row = {
        run,
        round: 0,
        phase: 'open',
        started_at: now,
        opened_at: now,
        model: model.digest,
        plan_id: planIdOf(plan),
        plan: JSON.stringify(plan),
        catalogue,
        memory,
        live: isLive ? RUN_KINDS.live : RUN_KINDS.scheduled,
      } as const;
      const started = await db
        .insertInto('runs')
        .values(row)
        .onConflict((conflict) => conflict.doNothing())
        .returning('run')
        .execute();
      if (started.length === 0) return;
      await saveModel(db, model, now);
      if (isLive && (plan as Plan).windows) {
        const empty = { reports: 0, weight: 0, unpublished: 0 };
        const first = { run, number: 0, state: 'open', opened_at: now, model: model.digest } as const;
        await db
          .insertInto('windows')
          .values({ ...first, ...empty })
          .execute();
      }
      if (isLive) await db.updateTable('site').set({ catalogue_model: '', catalogue_fingerprint: '' }).execute();
      await announce(db, { digest: model.digest, finished: isLive });
    });
  }

  /** Stops the round from taking reports. It waits for groups that are being committed, so its sum is then final. */
  async freeze(key: RoundKey): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      const frozen = await db
        .updateTable('runs')
        .set({ phase: 'closing' })
        .where((eb) => eb.and({ ...key, phase: 'open' }))
        .executeTakeFirst();
      if (frozen.numUpdatedRows > 0) await announce(db);
    });
  }

  /** Ends a run that is under way and, if a round is named, still at that round. The open round is never released. */
  async abandon(at: { run: number; round?: number }, note: string, lease?: Lease): Promise<boolean> {
    return this.db.transaction().execute(async (db) => {
      await lease?.(db);
      const ended = await db
        .updateTable('runs')
        .set({ phase: 'abandoned', note })
        .where((eb) => eb.and(at))
        .where('phase', 'in', ['open', 'closing'])
        .returning(['run', 'round', 'plan'])
        .executeTakeFirst();
      if (!ended) return false;
      await forgetSums(db, at.run);
      await discardSome(db, at.run);
      // A local report costs its user when it is sent, released or not.
      const plan: Plan = JSON.parse(ended.plan);
      if (plan.trust === 'local') await chargeUnreleased(db, ended, plan, this.engine.now());
      await announce(db);
      return true;
    });
  }

  async stored(run: number, part: 'catalogue' | 'memory'): Promise<Uint8Array> {
    return (await this.db.selectFrom('runs').select(part).where('run', '=', run).executeTakeFirstOrThrow())[part];
  }

  /** False if the round is not waiting to be settled. Then nothing of this settlement is kept or seen. */
  async settle(key: RoundKey, { noisy, next, ...entry }: Settlement, lease?: Lease): Promise<boolean> {
    const changes =
      'failure' in next
        ? ({ phase: 'failed', note: next.failure } as const)
        : ({
            phase: next.last ? 'finished' : 'open',
            round: key.round + 1,
            opened_at: this.engine.now(),
            model: next.model.digest,
            memory: next.memory,
            quality: JSON.stringify(next.quality),
          } as const);
    const settled = await this.db.transaction().execute(async (db) => {
      await lease?.(db);
      const moved = await db
        .updateTable('runs')
        .set(changes)
        .where((eb) => eb.and({ ...key, phase: 'closing' }))
        .executeTakeFirst();
      if (moved.numUpdatedRows === 0n) return false;
      await addEntry(db, { ...key, ...entry, releasedAt: this.engine.now() }, noisy);
      // The background work deletes the rest of a large round.
      if (changes.phase !== 'open') await discardSome(db, key.run);
      await db
        .deleteFrom('tallies')
        .where((eb) => eb.and({ ...key }))
        .execute();
      if ('failure' in next) await announce(db);
      else {
        for (const model of [next.model, next.published]) if (model) await saveModel(db, model, this.engine.now());
        await announce(db, { digest: (next.published ?? next.model).digest, finished: next.last });
      }
      return true;
    });
    await this.engine.scrub();
    return settled;
  }
}
