import { isListed } from '@hushrec/shared/catalogue';
import { hashText } from '@hushrec/shared/math';
import { isKnown, type Published, publishedOf } from '@hushrec/shared/parameters';
import {
  describeItems,
  type Details,
  HISTORY_BESIDE_BASKET,
  Ranker,
  type Scores,
  select,
  similarScores,
  type TimedEvents,
  trendingScores,
  UserModel,
} from '@hushrec/shared/ranking';
import { partsFrom } from '../rounds/stored.js';
import type { StoredModel } from '../store/models.js';
import type { Preview, Shelf, ShelfQuery } from './shelf-schema.js';

// Ranks for a visitor with no history or one item, from stored bytes to JSON, so that it can run on another thread.

export interface ShelfJob {
  shelf: ShelfQuery;
  /** Asks for every shelf of this item. Its details stand in for what devices do not hold. */
  preview?: { item: string; details: Details };
  /** The date, for the rules. */
  now: number;
  /** Names the published model and catalogue together. */
  version: string;
  /** They take megabytes, so they are sent only after a job without them had no answer. */
  stored?: { model: StoredModel; catalogue?: StoredModel };
}

export type RankShelf = (job: ShelfJob) => Promise<string | undefined> | string | undefined;

const NONE = new Float64Array(0);
const NO_HISTORY: TimedEvents = {
  numbers: new Int32Array(0),
  keys: new Uint32Array(0),
  values: NONE,
  ages: NONE,
  visits: NONE,
  earlierAges: NONE,
  firstNew: 0,
};

let latest: { version: string; published: Published } | undefined;

/** The shelf as JSON, or undefined if this thread does not have that version. */
export function rankShelf({ shelf, preview, now, version, stored }: ShelfJob): string | undefined {
  if (stored) {
    const parts = partsFrom(stored.model);
    const apart = stored.catalogue && partsFrom(stored.catalogue);
    const published = publishedOf(
      parts.live ? parts : { factors: parts.factors, catalogue: apart?.catalogue, rules: apart?.rules },
    );
    latest = { version, published };
  }
  if (latest?.version !== version) return undefined;
  const { published } = latest;
  return JSON.stringify(preview ? previewOf(published, preview, shelf, now) : publicShelf(published, shelf, now));
}

function publicShelf(published: Published, query: ShelfQuery, now: number): Shelf {
  const { catalogue } = published;
  const scores = query.item
    ? similarScores(published, catalogue.listed, query.item.map(catalogue.numberOf))
    : trendingScores(published);
  return shelfOf(published, scores, query, now);
}

function previewOf(
  published: Published,
  subject: NonNullable<ShelfJob['preview']>,
  query: ShelfQuery,
  now: number,
): Preview {
  const { catalogue, factors, rowOf } = published;
  const { item } = subject;
  const described = describeItems(catalogue, [subject]);
  const values = Float64Array.of(factors.feedback === 'ratings' ? factors.scale.high : 1);
  const events: TimedEvents = {
    numbers: Int32Array.of(catalogue.numberOf(item)),
    keys: Uint32Array.of(hashText(item)),
    values,
    ages: Float64Array.of(0),
    visits: Float64Array.of(1),
    earlierAges: Float64Array.of(Infinity),
    firstNew: 1,
    now,
  };
  const model = new UserModel(factors, { rows: Int32Array.of(rowOf(item)), values });
  const user = { model, taste: model.solve().mean, decay: 1, described };
  const viewed = new Ranker(published, events, catalogue.listed, user).scores();
  const usual = usualScores(published, now);
  const basket = viewed.map((score, number) => score + HISTORY_BESIDE_BASKET * usual[number]);
  const others = (scores?: Scores): Shelf => shelfOf(published, scores, { ...query, item: [item] }, now);
  return {
    similar: others(similarScores(published, catalogue.listed, [described.numberOf(item)], described)),
    viewed: others(viewed),
    basket: others(basket),
    trending: publicShelf(published, query, now),
    isUnselected: Boolean(published.live) && !isListed(catalogue, item),
  };
}

function usualScores(published: Published, now: number): Scores {
  return new Ranker(published, { ...NO_HISTORY, now }).scores();
}

/** Without `scores`, it falls back on what a new visitor is offered. */
function shelfOf(
  published: Published,
  scores: Scores | undefined,
  { item: like, ...filters }: ShelfQuery,
  now: number,
): Shelf {
  const rules = { ...filters, now, admits: (item: string) => !like?.includes(item) };
  return {
    items: select(published, scores ?? usualScores(published, now), rules).map(({ item, number, score, pinned }) => {
      const { title, tags = [], numbers = {}, url, image, published: time } = published.catalogue.details(number);
      const fallback = !scores || !isKnown(published, number);
      return { item, tags, numbers, title, url, image, published: time, score, fallback, pinned };
    }),
  };
}
