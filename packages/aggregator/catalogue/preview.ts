import { statSync } from 'node:fs';
import type { CatalogueItem, Rule } from '@hushrec/shared/catalogue';
import { hasTable } from '../doctor/database.js';
import type { LeaderConfig } from '../setup/config.js';
import { databaseOf, readStoredCatalogue } from '../setup/folder.js';
import type { Engine } from '../store/engine.js';
import { FeedStore } from '../store/feed.js';
import { type ItemEdit, ItemEdits } from '../store/item-edits.js';
import { StoredRules } from '../store/rules.js';
import { openEngine } from '../store/store.js';
import { changeLines, changesFrom, droppedEdits, editWarnings } from './changes.js';
import { EditedItems } from './edited-items.js';

/** What replacing the catalogue with `items` would do. It changes nothing, and a server may be running. */
export async function previewReplacement(
  folder: string,
  config: LeaderConfig,
  items: CatalogueItem[],
): Promise<{ lines: string[]; warnings: string[] }> {
  const warnings: string[] = [];
  const file = await readStoredCatalogue(folder).catch(() => undefined);
  let [listed, replacedAt] = [file?.items, file?.replacedAt ?? 0];
  let edits: ItemEdit[] = [];
  let rules: Rule[] = [];

  async function look(engine: Engine): Promise<void> {
    // A database of an earlier release may lack these tables.
    const feed = new FeedStore(engine.db);
    const fed = (await hasTable(engine, 'feed')) ? (await feed.read()).catalogue : undefined;
    if (fed && fed.replacedAt > replacedAt) [listed, replacedAt] = [await feed.items(fed), fed.replacedAt];
    if (await hasTable(engine, 'rules')) rules = [...(await new StoredRules(engine.db).all()).values()];
    if (!(await hasTable(engine, 'item_edits'))) return;
    const stored = new ItemEdits(engine.db);
    // Otherwise an earlier replacement, which no server has seen yet, has dropped them already.
    if ((await stored.clearedFor()) >= replacedAt) edits = await stored.since(0);
  }
  const location = databaseOf(folder, config);
  try {
    if (config.database || statSync(location, { throwIfNoEntry: false })?.size)
      await (await openEngine(location, undefined, look)).db.destroy();
  } catch (error) {
    warnings.push(
      `The database cannot be read, so edits made through the API may be dropped without being named here, and deleted items may come back. ${(error as Error).message}`,
    );
  }

  const before = await EditedItems.of(listed ?? []);
  await before.apply(edits);
  warnings.push(...editWarnings(await droppedEdits(before, edits, items, rules)));
  return { lines: changeLines(await changesFrom(before, items)), warnings };
}
