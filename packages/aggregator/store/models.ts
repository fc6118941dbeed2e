import { type RawBuilder, sql } from 'kysely';
import { asciiText, parseAsciiJson } from '@hushrec/shared/encoding';
import { filesOfAllSections, type Manifest } from '@hushrec/shared/parameters';
import type { Engine } from './engine.js';
import { type Database, RUN_KINDS } from './schema.js';

/** Long enough for a device that was told of a model to fetch it. */
const GRACE_MILLISECONDS = 600_000;

/** Within that time, a stream of edits keeps only this many of the latest files, and fewer of those that are large. */
const LATEST_KEPT = { files: 64, large: 8, largeBytes: 2 ** 16 };
/** A manifest is at most this long, and it begins in a way that no other file does. */
const MANIFEST = { bytes: 2 ** 15, start: '{"catalogue":' };

/** The latest run's model differs from the served one while an earlier run's model has been put back. */
type ModelColumn = 'site.serving' | 'site.catalogue_model' | 'runs.model' | 'windows.model';
const PUBLISHED: ModelColumn[] = ['site.serving', 'site.catalogue_model'];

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
    for (const file of filesOfAllSections(manifest)) {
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
        .set({ catalogue_fingerprint: fingerprint })
        .where('catalogue_fingerprint', '=', before)
        .executeTakeFirst();
      if (numUpdatedRows === 0n) return false;
      if (model) await saveModel(db, model, this.engine.now());
      await db
        .updateTable('site')
        .set({ catalogue_model: model?.digest ?? '' })
        .execute();
      await announce(db);
      return true;
    });
  }

  /** Deletes the files of rounds gone by. Each run's last model stays. */
  async prune(): Promise<void> {
    const { db } = this;
    const latest = db.selectFrom('models').select('stored_at').orderBy('stored_at', 'desc').limit(1);
    const isLarge = sql<boolean>`length(bytes) > ${LATEST_KEPT.largeBytes}`;
    // Nothing is deleted if another replica publishes between these statements.
    const { sequence } = await db.selectFrom('site').select('sequence').executeTakeFirstOrThrow();
    await db
      .deleteFrom('models')
      // Each of these compares the row's own time, so it spares a file that another replica is storing again.
      .where((eb) =>
        eb.or([
          eb('stored_at', '<', this.engine.now() - GRACE_MILLISECONDS),
          eb('stored_at', '<', latest.offset(LATEST_KEPT.files - 1)),
          eb('stored_at', '<', latest.where(isLarge).offset(LATEST_KEPT.large - 1)).and(isLarge),
        ]),
      )
      .where('digest', 'not in', [
        '',
        ...(await filesNamedBy(db, [...PUBLISHED, 'runs.model'])),
        ...(await filesOfWindows(db)),
      ])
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

/** The bytes of the model that this column names, if they are few enough to be a manifest. */
export function shortModel(column: ModelColumn): RawBuilder<Uint8Array | null> {
  return sql`(select bytes from models where digest = ${sql.ref(column)} and length(bytes) <= ${MANIFEST.bytes})`;
}

async function filesNamedBy(db: Database, columns: ModelColumn[]): Promise<string[]> {
  const row = await db
    .selectFrom(['runs', 'site'])
    .select(columns.map((column, i) => shortModel(column).as(`model${i}`)))
    .orderBy('run', 'desc')
    .limit(1)
    .executeTakeFirst();
  const manifests = Object.values(row ?? {}).flatMap((bytes) => (bytes && manifestIn(bytes)) ?? []);
  return manifests.flatMap(filesOfAllSections).map(({ digest }) => digest);
}

/** The manifests that windows name, and their files. */
async function filesOfWindows(db: Database): Promise<string[]> {
  const rows = await db
    .selectFrom('windows')
    .select(['model', shortModel('windows.model').as('bytes')])
    .execute();
  return rows.flatMap(({ model, bytes }) => {
    const manifest = bytes && manifestIn(bytes);
    return [model, ...(manifest ? filesOfAllSections(manifest) : []).map(({ digest }) => digest)];
  });
}

/** Call it before `site` names the model. The files that are published already are not written again. */
export async function saveModel(db: Database, model: StoredModel, now: number): Promise<void> {
  const kept = model.files ? await filesNamedBy(db, PUBLISHED) : [];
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
