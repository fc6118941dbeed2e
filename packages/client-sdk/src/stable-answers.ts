import { useRef } from 'react';
import { isInForce } from '@hushrec/shared/catalogue';
import { hashText } from '@hushrec/shared/math';
import type { HistoryEntry, Item, Recommendation, Recommender, RecommendOptions } from './api.js';
import type { Device } from './device.js';

// What keeps the hooks' answers the same from one render to the next, and keeps bad input from ending a render.

export type Ask = (recommender: Recommender, options?: RecommendOptions) => Recommendation[];

/** A list, and all that it was ranked from. */
interface Ranked {
  recommender: Recommender;
  inputs: string;
  /** What `where` said of each item that it was asked about. It may close over anything, so it is asked again. */
  verdicts: [Item, boolean][];
  list: Recommendation[];
}

let standInRenders = 0;
const warnings = new Set<string>();
const entryHashes = new WeakMap<HistoryEntry, number>();

/** The value of an earlier render, for as long as `contents` stays the same. */
export function useStable<T>(value: T, contents: string | undefined, isIntact = (_earlier: T): boolean => true): T {
  const kept = useRef({ value, contents });
  if (kept.current.contents !== contents || !isIntact(kept.current.value)) kept.current = { value, contents };
  return kept.current.value;
}

/**
 * A list is ranked again when its arguments, the model, the rules in force or what the user did has changed. Time and
 * impressions wait for that, or an effect that records a list as shown would change the list, and so run again.
 */
export function useList(
  hook: string,
  recommender: Recommender | undefined,
  ask: Ask,
  options?: RecommendOptions,
  subject?: unknown,
  unranked: readonly Recommendation[] = [],
): Recommendation[] {
  const latest = useRef<Ranked>(undefined);
  const ranked =
    recommender &&
    orWarn(hook, () => {
      const { current } = latest;
      const where = options?.where;
      const inputs = JSON.stringify([subject, options, typeof where, basisOf(recommender)]);
      const isSame = current?.recommender === recommender && current.inputs === inputs;
      if (isSame && current.verdicts.every(([item, verdict]) => Boolean(where?.(item)) === verdict)) return current;
      const verdicts: Ranked['verdicts'] = [];
      const noting = (item: Item): boolean => {
        const verdict = Boolean(where?.(item));
        verdicts.push([item, verdict]);
        return verdict;
      };
      const list = ask(recommender, typeof where === 'function' ? { ...options, where: noting } : options);
      return (latest.current = { recommender, inputs, verdicts, list });
    });
  const list = ranked?.list ?? unranked;
  // A score only orders its list, so the same items in the same order are the same list.
  const contents = JSON.stringify(list.map((entry) => ({ ...entry, score: 0 })));
  return useStable([...list], contents, (earlier) => {
    const isIntact = earlier.length === list.length && earlier.every((entry, i) => entry?.item === list[i].item);
    if (!isIntact)
      warnOnce(
        `the list from ${hook} was changed in place, so each render gets a new list. Copy the list before you change it.`,
      );
    return isIntact;
  });
}

/** An error in a render would take down the whole app. */
export function orWarn<T>(hook: string, answer: () => T): T | undefined {
  try {
    return answer();
  } catch (error) {
    warnOnce(
      `${hook} returned an empty result because of this error: ${(error as Error | undefined)?.message ?? error}`,
    );
    return undefined;
  }
}

function warnOnce(warning: string): void {
  if (!warnings.has(warning)) console.warn(`Hushrec: ${warning}`);
  warnings.add(warning);
}

/** Follows the model and the history, less its impressions. A count of changes would not do, as tabs set each other's off. */
function basisOf(recommender: Recommender): unknown {
  const view = (recommender as Partial<Device>).state?.view();
  // An app's own stand-in for a recommender is asked on each render.
  if (!view) return ++standInRenders;
  let sum = 0;
  for (const entry of view.entries.values()) sum += hashOf(entry);
  const { models, catalogues } = (recommender as Device).state.parts;
  const { published, now } = view.settings;
  const inForce = published.rules?.map((rule) => isInForce(rule, now()));
  return [models.current?.digest, catalogues.current?.digest, sum, inForce];
}

function hashOf(entry: HistoryEntry): number {
  const { item, time, rating, clicks, preferredTo } = entry;
  if ((rating ?? clicks ?? preferredTo) === undefined) return 0;
  const hash = entryHashes.get(entry) ?? hashText(JSON.stringify([item, time, rating, clicks, preferredTo]));
  entryHashes.set(entry, hash);
  return hash;
}
