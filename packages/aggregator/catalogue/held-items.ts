import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { isLive, liveTaskOf } from '@hushrec/shared/protocol';
import type { LiveMemory } from '@hushrec/shared/training';
import { memoryFor } from '../rounds/live/progress.js';
import { partsFrom } from '../rounds/stored.js';
import type { Training } from '../rounds/training.js';
import { sharedPass } from '../shared-pass.js';
import type { Store } from '../store/store.js';
import { mayNeedSelection, Selector } from './selection.js';

/** Gives the items that devices should hold now: the whole catalogue if it fits, and otherwise a selection from it. */
export function heldItems(store: Store, training: Training): () => Promise<CatalogueItem[]> {
  const { settings } = training;
  const selector = new Selector(settings);
  let judged: { all: CatalogueItem[]; mayNeed: boolean } | undefined;
  let learned: { sequence?: number; bytes?: Uint8Array; memory?: LiveMemory } | undefined;

  /** The memory that the next round would go on from. Every release changes the status, and so its sequence. */
  async function latestMemory(): Promise<LiveMemory | undefined> {
    const state = await store.runs.state();
    if (learned && learned.sequence === state?.sequence) return learned.memory;
    const bytes = state && isLive(JSON.parse(state.plan)) ? await store.runs.stored(state.run, 'memory') : undefined;
    const isSame = bytes && learned?.bytes && Buffer.compare(bytes, learned.bytes) === 0;
    const model = bytes
      ? undefined
      : state
        ? await store.models.load(state.serving)
        : (await training.history?.())?.model;
    const memory = isSame ? learned?.memory : memoryFor(liveTaskOf(settings), bytes, model && partsFrom(model));
    learned = { sequence: state?.sequence, bytes, memory };
    return memory;
  }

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
