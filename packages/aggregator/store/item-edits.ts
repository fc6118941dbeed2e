import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { Database } from './schema.js';

/** Without an item, a deletion. */
export interface ItemEdit {
  id: string;
  item?: CatalogueItem;
}

/** The changes to single items that lie on top of catalogue.json. Each has a revision, one above the one before. */
export class ItemEdits {
  constructor(private readonly db: Database) {}

  async revision(): Promise<number> {
    return (await this.db.selectFrom('site').select('edit_revision').executeTakeFirstOrThrow()).edit_revision;
  }

  /** In the order in which the items were first edited. */
  async since(revision: number): Promise<ItemEdit[]> {
    const rows = await this.db
      .selectFrom('item_edits')
      .select(['id', 'item'])
      .where('revision', '>', revision)
      .orderBy('position')
      .execute();
    return rows.map(({ id, item }) => ({ id: JSON.parse(id), item: item === null ? undefined : JSON.parse(item) }));
  }

  /** False if another edit has come since `seen`, so that this one was checked against an outdated catalogue. */
  async add({ id, item }: ItemEdit, seen: number): Promise<boolean> {
    const latest = { revision: seen + 1, item: item ? JSON.stringify(item) : null };
    return this.db.transaction().execute(async (db) => {
      const { numUpdatedRows } = await db
        .updateTable('site')
        .set({ edit_revision: latest.revision })
        .where('edit_revision', '=', seen)
        .executeTakeFirst();
      if (numUpdatedRows === 0n) return false;
      await db
        .insertInto('item_edits')
        .values({ id: JSON.stringify(id), position: latest.revision, ...latest })
        .onConflict((conflict) => conflict.column('id').doUpdateSet(latest))
        .execute();
      return true;
    });
  }

  /** The latest replacement of the catalogue that has dropped the edits. */
  async clearedFor(): Promise<number> {
    return (await this.db.selectFrom('site').select('replaced_at').executeTakeFirstOrThrow()).replaced_at;
  }

  /** Within the transaction that replaces the catalogue: drops all edits and gives them. One under way must try again. */
  async takeAll(replacedAt: number): Promise<ItemEdit[]> {
    await this.db
      .updateTable('site')
      .set((eb) => ({ replaced_at: replacedAt, edit_revision: eb('edit_revision', '+', 1) }))
      .execute();
    const edits = await this.since(0);
    await this.db.deleteFrom('item_edits').execute();
    return edits;
  }

  /** Drops all edits, once for each replacement of the catalogue, however many replicas see that. */
  async clearFor(replacedAt: number): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      const { numUpdatedRows } = await db
        .updateTable('site')
        .set({ replaced_at: replacedAt })
        .where('replaced_at', '<', replacedAt)
        .executeTakeFirst();
      if (numUpdatedRows > 0n) await db.deleteFrom('item_edits').execute();
    });
  }
}
