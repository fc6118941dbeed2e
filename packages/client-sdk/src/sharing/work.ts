import { total } from '@hushrec/shared/math';
import type { Parts } from '@hushrec/shared/parameters';
import { MOST_ENTRIES_SHARED, MOST_PINS_BY_TAG, vectorIndex, wordIndex } from '@hushrec/shared/ranking';

// How long work on the history can take, from public sizes.

/** An engine with no compiler, as React Native's, is about this much slower. */
export const SLOWNESS = 'HermesInternal' in globalThis ? 10 : 1;
/** One multiplication on a slow phone, in code that has not run before. */
export const OPERATION = 1e-5;

/** A list passes over the items' words for the whole history, for this visit and for its latest events. */
const PASSES_OVER_WORDS = 3;

/** The two steps along the pairs: for each item, and for each neighbour of one. */
const [LIFTING, WALKING] = [80, 20];

/** The filters of one item, on each of the few shelves that a page has. */
const FILTERING = 100;

/** Three bytes of a catalogue may refer to a word, which is then looked up and copied. */
const PARSING_A_BYTE = 15;

/** The operations that it takes to solve the taste of the longest history that is shared. */
export function solving({ factors }: Parts): number {
  return (MOST_ENTRIES_SHARED * (factors?.width ?? 0) ** 2) / 2;
}

export function scoring({ catalogue, factors, live }: Parts): number {
  const width = factors ? factors.width + factors.ranking.correlations.length : 0;
  const words = catalogue ? wordIndex(catalogue).starts[catalogue.size] : 0;
  const described = (catalogue && wordIndex(catalogue, 'description').starts[catalogue.size]) ?? 0;
  const digits = (catalogue && vectorIndex(catalogue)?.digits.length) ?? 0;
  return (
    Math.max(catalogue?.size ?? 0, factors?.items.length ?? 0) * (200 + width + (live?.pairs ? LIFTING : 0)) +
    PASSES_OVER_WORDS * words +
    described +
    2 * digits +
    WALKING * (live?.pairs?.numbers.length ?? 0)
  );
}

/**
 * A filter may come to parse any item's details, and which ones it does depends on the history. The first list from a
 * scheduled model also indexes that model's ids.
 */
export function parsing({ catalogue, factors }: Parts): number {
  const bytes = catalogue?.files.map((file) => file.bytes) ?? factors?.items.map(({ length }) => length) ?? [];
  return PARSING_A_BYTE * total(bytes);
}

/** Each pin by tag may ask the app's filters about every item, and whether it must depends on the history. */
export function pinning({ catalogue, rules = [] }: Parts): number {
  const pins = rules.filter(({ action, tags }) => action === 'pin' && tags).length;
  return FILTERING * Math.min(pins, MOST_PINS_BY_TAG) * (catalogue?.size ?? 0);
}
