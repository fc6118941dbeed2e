import { total } from '@hushrec/shared/math';
import type { Parts } from '@hushrec/shared/parameters';
import { OPERATION, parsing, pinning, scoring, SLOWNESS, solving } from './work.js';

// The length of each window of the timetable, in milliseconds. None follows from anything but public sizes.

// Apart, so that it loads with the drafting code.
export { draftingWindows } from './drafting-windows.js';

/** Reading a history of some thousand items from storage, when the recommender opens. */
export const OPENING = 100 * SLOWNESS;
/** Reading it again, when little has changed, and storing what was sent. */
export const STORING = 40 * SLOWNESS;

/** What subscribers do with a change: usually ranking, whose time depends on the history. */
export function ranking(...models: (Parts | undefined)[]): number {
  const operations = models.map((parts) =>
    parts ? solving(parts) + scoring(parts) + parsing(parts) + pinning(parts) : 0,
  );
  return SLOWNESS * (250 + OPERATION * total(operations));
}

/** Reading and decoding a model of this many bytes, or storing one. */
export const loadingModel = (bytes: number): number => (SLOWNESS * bytes) / 1000;
export const storingModel = (bytes: number): number => loadingModel(bytes) / 10;
