import { isLive, liveTaskOf } from '@hushrec/shared/protocol';
import type { LiveMemory } from '@hushrec/shared/training';
import type { Store } from '../../store/store.js';
import { partsFrom } from '../stored.js';
import type { Training } from '../training.js';
import { memoryFor } from './progress.js';

/** Gives the memory that the next round would go on from. It is the same object until that changes. */
export function latestMemory(store: Store, training: Training): () => Promise<LiveMemory> {
  let known: { sequence?: number; bytes?: Uint8Array; memory: LiveMemory } | undefined;
  return async () => {
    // Every release changes the status, and so its sequence.
    const state = await store.runs.state();
    if (known && known.sequence === state?.sequence) return known.memory;
    const bytes = state && isLive(JSON.parse(state.plan)) ? await store.runs.stored(state.run, 'memory') : undefined;
    const served = bytes
      ? undefined
      : await (state ? store.models.load(state.serving) : training.history?.().then((own) => own?.model));
    const memory =
      bytes && known?.bytes && Buffer.compare(bytes, known.bytes) === 0
        ? known.memory
        : memoryFor(liveTaskOf(training.settings), bytes, served && partsFrom(served));
    known = { sequence: state?.sequence, bytes, memory };
    return memory;
  };
}
