import { type RawBuilder, sql } from 'kysely';
import { asciiText, parseAsciiJson } from '@hushrec/shared/encoding';
import { filesIn, type Manifest } from '@hushrec/shared/parameters';
import type { Engine } from './engine.js';
import { type Database, RUN_KINDS } from './schema.js';

/** Long enough for a device that was told of a model to fetch it. */
const GRACE_MILLISECONDS = 600_000;

/** A stream of edits keeps only this many files that are no longer in use, for devices that are about to fetch them. */
const REPLACED_FILES_KEPT = 64;
/** A manifest is at most this long, and it begins in a way that no other file does. */
const MANIFEST = { bytes: 2 ** 15, start: '{"catalogue":' };

/** One file, or a manifest with the files that it names. */
export interface StoredModel {
  digest: string;
  bytes: Uint8Array;
  files?: Map<string, Uint8Array>;
}

export class Models {
  private readonly db: Database;
  /** Those of the manifest that was loaded last, most of which the next one names too. */
  private files = new Map<string, Uint8Array>();

  constructor(private readonly engine: Engine) {
    this.db = engine.db;
  }

  async get(digest: string): Promise<Uint8Array | undefined> {
    return (await this.db.selectFrom('models').select('bytes').where('digest', '=', digest).executeTakeFirst())?.bytes;
  }

  /** Undefined if it, or one of its files, has been deleted. */
  async load(digest: string): Promise<StoredModel | undefined> {
    const bytes = await this.get(digest);
    const manifest = bytes && manifestIn(bytes);
    if (!manifest) return bytes && { digest, bytes };
    const files = new Map<string, Uint8Array>();
    for (const file of filesIn(manifest)) {
      const own = this.files.get(file.digest) ?? (await this.get(file.digest));
      if (!own) return undefined;
      files.set(file.digest, own);
    }
    return { digest, bytes, files: (this.files = files) };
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

  /** Deletes the files of rounds gone by. Each run's last model stays. */
  async prune(): Promise<void> {
    const { db } = this;
    const latest = db.selectFrom('models').select('digest').orderBy('stored_at', 'desc').limit(REPLACED_FILES_KEPT);
    // Nothing is deleted if another replica publishes between these statements.
    const { sequence } = await db.selectFrom('site').select('sequence').executeTakeFirstOrThrow();
    await db
      .deleteFrom('models')
      .where((eb) => eb('stored_at', '<', this.engine.now() - GRACE_MILLISECONDS).or('digest', 'not in', latest))
      .where('digest', 'not in', ['', ...(await filesInUse(db))])
      .where('digest', 'not in', db.selectFrom('runs').select('model'))
      .where('digest', 'not in', db.selectFrom('site').select('serving').$narrowType<{ serving: string }>())
      .where('digest', 'not in', db.selectFrom('site').select('catalogue_model'))
      .where((eb) => eb(eb.selectFrom('site').select('sequence'), '=', sequence))
      .execute();
  }
}

export function manifestIn(bytes: Uint8Array): Manifest | undefined {
  const isManifest = asciiText(bytes.subarray(0, MANIFEST.start.length)) === MANIFEST.start;
  return isManifest ? (parseAsciiJson(bytes) as Manifest) : undefined;
}

/** The bytes of the model that this column of `site` names, if they are few enough to be a manifest. */
export function shortModel(column: 'serving' | 'catalogue_model'): RawBuilder<Uint8Array | null> {
  return sql`(select bytes from models where digest = ${sql.ref(`site.${column}`)} and length(bytes) <= ${MANIFEST.bytes})`;
}

async function filesInUse(db: Database): Promise<string[]> {
  const row = await db
    .selectFrom('site')
    .select([shortModel('serving').as('serving'), shortModel('catalogue_model').as('catalogue')])
    .executeTakeFirstOrThrow();
  const manifests = Object.values(row).flatMap((bytes) => (bytes && manifestIn(bytes)) ?? []);
  return manifests.flatMap(filesIn).map(({ digest }) => digest);
}

/** Call it before the model is announced. The files that are in use already are not written again. */
export async function saveModel(db: Database, model: StoredModel, now: number): Promise<void> {
  const kept = model.files ? await filesInUse(db) : [];
  const stored = { stored_at: now };
  for (const [digest, bytes] of [...(model.files ?? []), [model.digest, model.bytes] as const])
    if (!kept.includes(digest))
      await db
        .insertInto('models')
        .values({ digest, bytes, ...stored })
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
