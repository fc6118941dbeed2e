import { setImmediate as pause } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { type ItemEdit, ItemEdits } from './item-edits.js';
import type { Database } from './schema.js';

/** Packing or unpacking a part holds the main thread for a few milliseconds. */
const ITEMS_PER_PART = 1000;

export interface FeedCatalogue {
  replacedAt: number;
  parts: number;
}

/** What tells whether a feed has changed. */
export interface FeedVersion {
  digest: string;
  etag?: string;
  lastModified?: string;
}

/** Times are the server's own, except `replacedAt`, which is compared with that of catalogue.json. */
export interface FeedState {
  version: 1;
  /** Rises with each write, so that of two replicas only one goes on. */
  turn: number;
  checkedAt?: number;
  /** While a replica is checking the feed. */
  busyUntil?: number;
  /** The last version that was accepted, and a hash of the settings that it was read with. */
  accepted?: FeedVersion & { settings: string };
  catalogue?: FeedCatalogue;
  failure?: { what: string; remedy: string };
  /** Deleted items that the feed has brought back. */
  returned?: { at: number; ids: string[] };
}

/** A followed feed's items and state. They are in the database so that replicas agree, and the folder can be read-only. */
export class FeedStore {
  constructor(private readonly db: Database) {}

  async read(): Promise<FeedState> {
    const row = await this.db.selectFrom('feed').select('state').executeTakeFirst();
    return row ? JSON.parse(row.state) : { version: 1, turn: 0 };
  }

  /** Gives the state as it was stored, or undefined if another replica has written since its turn. */
  async write(state: FeedState, db = this.db): Promise<FeedState | undefined> {
    const next = { ...state, turn: state.turn + 1 };
    const row = { turn: next.turn, state: JSON.stringify(next) };
    const written = await db
      .insertInto('feed')
      .values({ id: 1, ...row })
      .onConflict((conflict) => conflict.column('id').doUpdateSet(row).where('feed.turn', '=', state.turn))
      .returning('turn')
      .execute();
    return written.length > 0 ? next : undefined;
  }

  async items({ replacedAt, parts }: FeedCatalogue, reuse = (item: CatalogueItem) => item): Promise<CatalogueItem[]> {
    const items: CatalogueItem[] = [];
    for (let part = 0; part < parts; part++) {
      const row = await this.db
        .selectFrom('feed_parts')
        .select('items')
        .where('replaced_at', '=', replacedAt)
        .where('part', '=', part)
        .executeTakeFirst();
      if (!row) throw new InputError("The feed's items were replaced while they were being read. Try again.");
      const read: CatalogueItem[] = JSON.parse(String(await promisify(gunzip)(row.items)));
      items.push(...read.map(reuse));
    }
    return items;
  }

  /**
   * Makes these items the catalogue, and drops the edits, in one step. Gives the edits and the new state, or undefined
   * if another replica has taken over.
   */
  async replace(
    state: FeedState,
    items: CatalogueItem[],
    replacedAt: number,
  ): Promise<{ state: FeedState; edits: ItemEdit[] } | undefined> {
    // What an attempt that failed has left.
    await this.deleteParts((at) => at !== state.catalogue?.replacedAt, state.turn);
    const catalogue = { replacedAt, parts: Math.ceil(items.length / ITEMS_PER_PART) };
    for (let part = 0; part < catalogue.parts; part++) {
      const text = JSON.stringify(items.slice(part * ITEMS_PER_PART, (part + 1) * ITEMS_PER_PART));
      const row = { replaced_at: replacedAt, part, items: await promisify(gzip)(text) };
      await this.db.insertInto('feed_parts').values(row).execute();
    }
    const replaced = await this.db.transaction().execute(async (db) => {
      const written = await this.write({ ...state, catalogue }, db);
      return written && { state: written, edits: await new ItemEdits(db).takeAll(replacedAt) };
    });
    if (replaced) await this.deleteParts((at) => at !== replacedAt, replaced.state.turn);
    return replaced;
  }

  /** One at a time, since a large catalogue has hundreds of megabytes. It stops once the turn is another replica's. */
  private async deleteParts(isOutdated: (replacedAt: number) => boolean, turn: number): Promise<void> {
    const keys = await this.db.selectFrom('feed_parts').select(['replaced_at', 'part']).execute();
    for (const { replaced_at: at, part } of keys.filter((key) => isOutdated(key.replaced_at))) {
      if ((await this.read()).turn !== turn) return;
      await this.db.deleteFrom('feed_parts').where('replaced_at', '=', at).where('part', '=', part).execute();
      await pause();
    }
  }
}
