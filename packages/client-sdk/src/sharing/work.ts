import type { Model } from '@hushrec/shared/parameters';
import { MOST_ENTRIES_SHARED } from '@hushrec/shared/ranking';

// How long work on the history can take, from public sizes.

/** An engine with no compiler, as React Native's, is about this much slower. */
export const SLOWNESS = 'HermesInternal' in globalThis ? 10 : 1;
/** One multiplication on a slow phone, in code that has not run before. */
export const OPERATION = 1e-5;

/** The operations that it takes to solve the taste of the longest history that is shared. */
export function solving({ width }: Model): number {
  return (MOST_ENTRIES_SHARED * width ** 2) / 2;
}

export function scoring({ items, width, ranking: { correlations } }: Model): number {
  return items.length * (200 + width + correlations.length);
}
