import { portable, type Primitives } from '../../shared/protocol/crypto.js';
import type { LoadedModel } from './models.js';

/** What the simulator replaces to run thousands of devices quickly. Apps cannot set it. */
export interface Platform {
  primitives: Primitives;
  /** A report leaves at a multiple of this after its work began, so that its timing says little about the history. */
  beatMilliseconds: number;
  /** Milliseconds since 1970. */
  now(this: void): number;
  /** Decoded models by digest, shared among devices in place of a stored copy for each. */
  models?: Map<string, LoadedModel>;
}

export const DEVICE_PLATFORM: Platform = { primitives: portable, beatMilliseconds: 250, now: () => Date.now() };
