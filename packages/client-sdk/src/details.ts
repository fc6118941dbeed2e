import { DETAIL_LIMITS, MAX_VECTOR_LENGTH, packVector } from '@hushrec/shared/catalogue';
import type { HistoryEntry, ItemDetails, ItemId, RankItem } from './api.js';
import { demand, idOf } from './input.js';

// Checks and copies what the app says of items. A page does this before a message goes to its worker.

/** A stored item's tags have at most this many characters in all, so that details add little to the time that a history takes to read. */
export const MOST_TAG_CHARACTERS = 400;
/** Far more than a page shows, and few enough to rank without a long pause. */
export const MOST_RESULTS = 10_000;

export interface Result {
  item: string;
  details?: { title: string; tags: string[]; vector?: Float32Array };
}

/** Long text is cut as the catalogue's is, since refusing it would lose the event. Undefined if they say nothing. */
function detailsOf(name: string, given?: ItemDetails | null): Result['details'] {
  const isObject = typeof (given ?? {}) === 'object' && !Array.isArray(given);
  demand(isObject, name, 'an object such as { title, tags }', given);
  const [title, tags, numbers] = [given?.title ?? '', given?.tags ?? [], given?.vector];
  demand(typeof title === 'string', `${name}.title`, 'a string', title);
  const areTexts = Array.isArray(tags) && [...tags].every((tag) => typeof tag === 'string');
  demand(areTexts, `${name}.tags`, 'an array of strings', tags);
  let vector: Float32Array | undefined;
  if ((numbers ?? undefined) !== undefined) {
    const isList = typeof numbers === 'object' && (numbers as number[]).length <= MAX_VECTOR_LENGTH;
    vector = new Float32Array(isList ? (numbers as number[]) : []);
    let sum = 0;
    for (let i = 0; i < vector.length; i++) sum += Math.abs(vector[i]);
    const expected = `an array of 1 to ${MAX_VECTOR_LENGTH} finite numbers that are not all 0`;
    demand(sum > 0 && sum < Infinity, `${name}.vector`, expected, numbers);
  }
  const short = (text: string): string => text.slice(0, DETAIL_LIMITS.textLength);
  if (!title && tags.length === 0 && !vector) return undefined;
  return { title: short(title), tags: tags.slice(0, DETAIL_LIMITS.tags).map(short), vector };
}

/** As the history keeps them. */
export function storedDetailsOf(name: string, given?: ItemDetails | null): HistoryEntry['details'] {
  const details = detailsOf(name, given);
  let room = MOST_TAG_CHARACTERS;
  return (
    details && {
      title: details.title,
      tags: details.tags.filter((tag) => (room -= tag.length) >= 0),
      vector: details.vector && packVector(details.vector),
    }
  );
}

export function demandLength(name: string, { length }: ArrayLike<number>, expected = length): void {
  demand(length === expected, `The length of ${name}.vector`, `${expected}, like that of the other vectors`, length);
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
