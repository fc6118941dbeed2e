import { RUN_KINDS, type Database } from './schema.js';
import type { Engine } from './engine.js';

/** Long enough for a device that was told of a model to fetch it. */
const GRACE_MILLISECONDS = 600_000;

export interface StoredModel {
  digest: string;
  bytes: Uint8Array;
}

export class Models {
  private readonly db: Database;

  constructor(private readonly engine: Engine) {
    this.db = engine.db;
  }

  async get(digest: string): Promise<Uint8Array | undefined> {
    return (await this.db.selectFrom('models').select('bytes').where('digest', '=', digest).executeTakeFirst())?.bytes;
  }

  /** Serves a finished scheduled run's model until the next run finishes. False if there is no such run. */
  async putBack(run: number): Promise<boolean> {
    return this.db.transaction().execute(async (db) => {
      const found = await db
        .selectFrom('runs')
        .select('model')
        .where((eb) => eb.and({ run, phase: 'finished', live: RUN_KINDS.scheduled }))
        .executeTakeFirst();
      if (found) await announce(db, { digest: found.model, finished: true });
      return found !== undefined;
    });
  }

  /** Names a scheduled deployment's catalogue in the status, or none. False if the fingerprint is no longer `before`. */
  async setCatalogue(before: string, fingerprint: string, model?: StoredModel): Promise<boolean> {
    return this.db.transaction().execute(async (db) => {
      const { numUpdatedRows } = await db
        .updateTable('site')
        .set({ catalogue_fingerprint: fingerprint, catalogue_model: model?.digest ?? '' })
        .where('catalogue_fingerprint', '=', before)
        .executeTakeFirst();
      if (numUpdatedRows === 0n) return false;
      if (model) await saveModel(db, model, this.engine.now());
      await announce(db);
      return true;
    });
  }

  /** Deletes the models of rounds gone by, and `early` however young it is. Each run's last model stays. */
  async prune(early = ''): Promise<void> {
    await this.db
      .deleteFrom('models')
      .where((eb) => eb('stored_at', '<', this.engine.now() - GRACE_MILLISECONDS).or('digest', '=', early))
      .where('digest', 'not in', this.db.selectFrom('runs').select('model'))
      .where('digest', 'not in', this.db.selectFrom('site').select('serving').$narrowType<{ serving: string }>())
      .where('digest', 'not in', this.db.selectFrom('site').select('catalogue_model'))
      .execute();
  }
}

export async function saveModel(db: Database, model: StoredModel, now: number): Promise<void> {
  const stored = { stored_at: now };
  await db
    .insertInto('models')
    .values({ ...model, ...stored })
    .onConflict((conflict) => conflict.column('digest').doUpdateSet(stored))
    .execute();
}

/** Tells devices that something changed and, if a model is offered, serves it unless a finished one should stay. */
export async function announce(db: Database, offer?: { digest: string; finished: boolean }): Promise<void> {
  const now = Date.now();
  // Following the clock keeps the sequence rising even after a backup is restored.
  await db
    .updateTable('site')
    .set((eb) => ({ sequence: eb('sequence', '+', 1) }))
    .execute();
  await db.updateTable('site').set({ sequence: now }).where('sequence', '<', now).execute();
  if (!offer) return;
  const update = db.updateTable('site').set({ serving: offer.digest, settled: Number(offer.finished) });
  await (offer.finished ? update : update.where('settled', '=', 0)).execute();
}
