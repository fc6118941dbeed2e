import type { RecommendOptions } from '../api.js';
import { demand, demandEventType, idsOf, isRecord } from '../input.js';
import type { Request } from './view.js';

export const LIST_OPTIONS =
  'count, among, exclude, seen, seenAs, tags, allTags, withoutTags, where, basket, boost, variety, explore, shelf';

export function requestOf(options: RecommendOptions = {}, eventTypes?: string[]): Request {
  demand(typeof options === 'object' && options !== null, 'options', 'an object', options);
  const { count = 10, among, exclude = [], seen = 'exclude', seenAs, where, basket = [] } = options;
  const { boost = {}, variety = 0, explore = false, shelf } = options;
  demand(count >= 0 && Math.floor(count) === count, 'count', 'a whole number', count);
  demand(['exclude', 'include', 'only'].includes(seen), 'seen', '"exclude", "include" or "only"', seen);
  if (seenAs !== undefined) demandEventType('seenAs', seenAs, eventTypes);
  const [tags, allTags, withoutTags] = (['tags', 'allTags', 'withoutTags'] as const).map((name) => {
    const { [name]: given = [] } = options;
    demand(Array.isArray(given) && given.every((tag) => typeof tag === 'string'), name, 'an array of strings', given);
    return [...given];
  });
  demand(shelf === undefined || typeof shelf === 'string', 'shelf', 'a string', shelf);
  demand(where === undefined || typeof where === 'function', 'where', 'a function that takes an item', where);
  demand(typeof variety === 'number' && variety >= 0 && variety <= 1, 'variety', 'a number from 0 to 1', variety);
  demand(typeof explore === 'boolean', 'explore', 'true or false', explore);
  demand(isRecord(boost), 'boost', 'an object that maps item ids to numbers', boost);
  const factors = Object.entries(boost);
  for (const [item, factor] of factors)
    demand(Number.isFinite(factor) && factor >= 0, `boost[${JSON.stringify(item)}]`, 'a number of 0 or more', factor);
  return {
    count,
    seen,
    seenAs,
    where,
    variety,
    explore,
    among: among && idsOf('among', among),
    exclude: idsOf('exclude', exclude),
    basket: [...new Set(idsOf('basket', basket))],
    tags,
    allTags,
    withoutTags,
    shelf,
    boost: factors,
  };
}
