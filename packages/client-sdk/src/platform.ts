import { portable, type Primitives } from '@hushrec/shared/protocol';
import type { LoadedModel } from './download.js';
import type { Outbox } from './sharing/outbox.js';
import type { ItemStore } from './storage/storage.js';

/** What the simulator replaces to run thousands of devices quickly, and what a worker gets from its page. Apps cannot set it. */
export interface Platform {
  primitives: Primitives;
  /** Whether, under `split` and `local`, time and storage are padded to lengths that say nothing of the history. */
  isPadded: boolean;
  /** Milliseconds since 1970. */
  now(this: void): number;
  /** Decoded models by digest, shared among devices in place of a stored copy for each. */
  models?: Map<string, LoadedModel>;
  outbox?: Outbox;
  /** In place of `localStorage`. */
  pageStore?: ItemStore;
}

export const DEVICE_PLATFORM: Platform = { primitives: portable, isPadded: true, now: () => Date.now() };
