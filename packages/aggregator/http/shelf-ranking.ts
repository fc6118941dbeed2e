import { isKnown, type Published, publishedOf } from '@hushrec/shared/parameters';
import { Ranker, select, similarScores, type TimedEvents, trendingScores } from '@hushrec/shared/ranking';
import { partsFrom } from '../rounds/stored.js';
import type { StoredModel } from '../store/models.js';
import type { Shelf, ShelfQuery } from './shelf-schema.js';

// Ranks for a visitor with no history, from stored bytes to JSON, so that it can run on another thread.

export interface ShelfJob {
  shelf: ShelfQuery;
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
export function rankShelf({ shelf, now, version, stored }: ShelfJob): string | undefined {
  if (stored) {
    const parts = partsFrom(stored.model);
    const apart = stored.catalogue && partsFrom(stored.catalogue);
    const published = publishedOf(
      parts.live ? parts : { factors: parts.factors, catalogue: apart?.catalogue, rules: apart?.rules },
    );
    latest = { version, published };
  }
  return latest?.version === version ? JSON.stringify(shelfOf(latest.published, shelf, now)) : undefined;
}

function shelfOf(published: Published, { item: like, ...filters }: ShelfQuery, now: number): Shelf {
  const { catalogue } = published;
  const shared = like
    ? similarScores(published, catalogue.listed, like.map(catalogue.numberOf))
    : trendingScores(published);
  const scores = shared ?? new Ranker(published, { ...NO_HISTORY, now }).scores();
  const choices = select(published, scores, { ...filters, now, admits: (item) => !like?.includes(item) });
  return {
    items: choices.map(({ item, number, score, pinned }) => {
      const { title, tags: own = [], numbers = {}, url, image, published: time } = catalogue.details(number);
      const fallback = !shared || !isKnown(published, number);
      return { item, tags: own, numbers, title, url, image, published: time, score, fallback, pinned };
    }),
  };
}
