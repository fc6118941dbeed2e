import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { LiveMemory } from '@hushrec/shared/training';
import type { Training } from '../rounds/training.js';
import { sharedPass } from '../shared-pass.js';
import type { Store } from '../store/store.js';
import { mayNeedSelection, Selector } from './selection.js';

/** Gives the items that devices should hold now: the whole catalogue if it fits, and otherwise a selection from it. */
export function heldItems(
  store: Store,
  training: Training,
  latestMemory: () => Promise<LiveMemory>,
): () => Promise<CatalogueItem[]> {
  const { settings } = training;
  const selector = new Selector(settings);
  let judged: { all: CatalogueItem[]; mayNeed: boolean } | undefined;

  const select = sharedPass(async () => {
    const pinned = [...(await store.rules.promotedIds(store.clock.date()))];
    return selector.selectInSteps(await training.catalogue(), await latestMemory(), pinned);
  });
  return async () => {
    const all = await training.catalogue();
    if (judged?.all !== all) judged = { all, mayNeed: mayNeedSelection(settings, all) };
    return judged.mayNeed ? select() : all;
  };
}
