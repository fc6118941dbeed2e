import type { Recommendation, RecommendOptions } from '../api.js';
import { context, withDefaultType } from './context.js';

const DEFAULT_COUNT = 6;

/** Each kind of shelf, and its name for a screen reader. */
export const LABELS: Record<string, string> = {
  'for-you': 'Recommended for you',
  trending: 'Trending',
  similar: 'Similar items',
  basket: 'Goes with your basket',
  again: 'Buy again',
};

/** The attributes that decide what a shelf lists. */
export const REQUEST_ATTRIBUTES =
  'kind name count item items tags all-tags without-tags among exclude seen seen-as variety distinct'.split(' ');

export interface ShelfRequest {
  kind: string;
  /** What a `similar` or `basket` shelf goes by. */
  items: string[];
  options: RecommendOptions;
}

/** The engine checks the values that are passed on as they are. An experiment's arm may give another `kind`. */
export function requestOf(shelf: Element, kind = shelf.getAttribute('kind') ?? 'for-you'): ShelfRequest {
  const text = (name: string): string | undefined => shelf.getAttribute(name) ?? undefined;
  const list = (name: string): string[] | undefined =>
    text(name)
      ?.split(',')
      .flatMap((entry) => entry.trim() || []);
  const [item, count] = [text('item'), Number(text('count') ?? DEFAULT_COUNT)];
  if (!Object.hasOwn(LABELS, kind))
    throw new Error(`kind must be one of ${Object.keys(LABELS).join(', ')}, not "${kind}".`);
  if (!Number.isInteger(count) || count < 1)
    throw new Error(`count must be a whole number above 0, not "${text('count')}".`);
  const viewed = kind === 'similar' && document.querySelector('hushrec-view')?.getAttribute('item');
  const items = item ? [item] : (list('items') ?? (viewed ? [viewed] : undefined));
  if (!items && kind === 'similar') throw new Error('kind="similar" needs an item attribute, or a <hushrec-view>.');
  if (!items && kind === 'basket') throw new Error('kind="basket" needs an items attribute, such as "sku-1, sku-7".');
  const options = {
    count,
    shelf: text('name'),
    tags: list('tags'),
    allTags: list('all-tags'),
    withoutTags: list('without-tags'),
    among: list('among'),
    exclude: list('exclude'),
    seen: text('seen') as RecommendOptions['seen'],
    seenAs: text('seen-as'),
    variety: Number(text('variety') ?? 0),
  };
  return { kind, items: items ?? [], options };
}

export async function rank({ kind, items, options }: ShelfRequest): Promise<Recommendation[]> {
  const { rec } = context;
  if (kind === 'for-you') return rec.recommend(options);
  if (kind === 'trending') return rec.trending(options);
  if (kind === 'again') {
    const again = (seenAs?: string): Promise<Recommendation[]> => rec.recommend({ ...options, seen: 'only', seenAs });
    return options.seenAs ? again(options.seenAs) : withDefaultType('purchase', again);
  }
  if (items.length === 0) return [];
  return kind === 'similar' ? rec.similar(items, options) : rec.recommend({ ...options, basket: items });
}

/** The items that a shelf showed before, in that order, less those that may no longer be offered on it. */
export async function stillOffered(shown: string[], { options: { shelf } }: ShelfRequest): Promise<Recommendation[]> {
  const { rec } = context;
  const listed = (await Promise.all(shown.map((item) => rec.item(item)))).flatMap((item) => item?.item ?? []);
  const offered = await rec.recommend({ among: listed, count: shown.length, seen: 'include', shelf });
  return listed.flatMap((id) => offered.find(({ item }) => item === id) ?? []);
}
