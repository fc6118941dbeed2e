import { z } from 'zod';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { visitInSlices } from './slices.js';

/** They bound the work of one request, and the size of its answer. */
const MOST = { count: 200, characters: 200, tags: 20 };
const COUNT_RULE = `count must be a whole number from 1 to ${MOST.count}.`;
const OFFSET_RULE = 'offset must be a whole number from 0.';
const SEARCH_RULE = `Give search once, with at most ${MOST.characters} characters.`;
const TAGS_RULE = `Give tags at most ${MOST.tags} times, each with a value, as in tags=tea&tags=mug.`;

export const itemQuerySchema = z.strictObject(
  {
    search: z.string(SEARCH_RULE).max(MOST.characters, SEARCH_RULE).default(''),
    tags: z
      .preprocess((given) => [given ?? []].flat(), z.array(z.string().min(1, TAGS_RULE)).max(MOST.tags, TAGS_RULE))
      .default([]),
    count: z.coerce.number(COUNT_RULE).int(COUNT_RULE).min(1, COUNT_RULE).max(MOST.count, COUNT_RULE).default(50),
    offset: z.coerce.number(OFFSET_RULE).int(OFFSET_RULE).min(0, OFFSET_RULE).default(0),
  },
  'The parameters are search, tags, count and offset.',
);

export interface ItemPage {
  /** How many items match. */
  total: number;
  items: CatalogueItem[];
  /** The next page's offset, if there is one. */
  next?: number;
}

/** The items that have one of the tags, and every word within their id, title or tags. An id that is the whole search comes first. */
export async function searchItems(
  items: CatalogueItem[],
  { search, tags, count, offset }: z.infer<typeof itemQuerySchema>,
): Promise<ItemPage> {
  const id = search.trim();
  const words = folded(id).split(/\s+/).filter(Boolean);
  const isFiltered = words.length + tags.length > 0;
  const matches = isFiltered ? [] : items;
  await visitInSlices(isFiltered ? items : [], (item) => {
    if (tags.length > 0 && !tags.some((tag) => item.tags?.includes(tag))) return;
    const text = words.length > 0 ? folded(`${item.id} ${item.title ?? ''} ${item.tags?.join(' ') ?? ''}`) : '';
    if (item.id === id) matches.unshift(item);
    else if (words.every((word) => text.includes(word))) matches.push(item);
  });
  const end = offset + count;
  return { total: matches.length, items: matches.slice(offset, end), ...(end < matches.length && { next: end }) };
}

/** In lower case, and without the accents of Latin letters. */
function folded(text: string): string {
  const lower = text.toLowerCase();
  return /[^ -~]/.test(lower) ? lower.normalize('NFKD').replace(/(?<=[a-z])\p{M}+/gu, '') : lower;
}
