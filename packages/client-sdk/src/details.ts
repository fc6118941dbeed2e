import { DETAIL_LIMITS } from '@hushrec/shared/catalogue';
import type { Details } from '@hushrec/shared/ranking';
import type { ItemDetails, ItemId, RankItem } from './api.js';
import { demand, idOf } from './input.js';

// Checks and copies what the app says of items. A page does this before a message goes to its worker.

/** An item's tags are kept up to this many characters in all, so that details add little to the time that a history takes to read. */
export const MOST_TAG_CHARACTERS = 400;
/** Far more than a page shows, and few enough to rank within a tenth of a second. */
export const MOST_RESULTS = 10_000;

/** Long text is cut as the catalogue's is, since refusing it would lose the event. Undefined if they say nothing. */
export function detailsOf(name: string, given?: ItemDetails | null): Details | undefined {
  const isObject = typeof (given ?? {}) === 'object' && !Array.isArray(given);
  demand(isObject, name, 'an object such as { title, tags }', given);
  const [title, tags] = [given?.title ?? '', given?.tags ?? []];
  demand(typeof title === 'string', `${name}.title`, 'a string', title);
  demand(
    Array.isArray(tags) && tags.every((tag) => typeof tag === 'string'),
    `${name}.tags`,
    'an array of strings',
    tags,
  );
  const short = (text: string): string => text.slice(0, DETAIL_LIMITS.textLength);
  let room = MOST_TAG_CHARACTERS;
  const kept = Array.from(tags.slice(0, DETAIL_LIMITS.tags), short).filter((tag) => (room -= tag.length) >= 0);
  return title || kept.length > 0 ? { title: short(title), tags: kept } : undefined;
}

export interface Result {
  item: string;
  details?: Details;
}

export function resultsOf(results: readonly (ItemId | RankItem)[]): Result[] {
  const isList = Array.isArray(results);
  const expected = `an array of at most ${MOST_RESULTS} items`;
  demand(isList && results.length <= MOST_RESULTS, 'results', expected, isList ? results.length : results);
  return Array.from(results, (result, i) =>
    result && typeof result === 'object'
      ? { item: idOf(result.item, `results[${i}].item`), details: detailsOf(`results[${i}]`, result) }
      : { item: idOf(result, `results[${i}]`) },
  );
}
