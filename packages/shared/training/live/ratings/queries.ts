import { clamp, total } from '../../../math/linear.js';
import type { Query } from '../../../privacy/query.js';
import { unitQuery } from '../../../queries/query.js';
import type { Listing, RatingsQuery } from '../learner.js';
import { AUDIENCE_WIDTH } from './audience.js';
import type { Sizes } from './sizes.js';

/** A query's part of the learner's budget is `need` / strength, within these bounds. The tastes take the rest. */
const PARTS = {
  summary: { need: 0.4, least: 0.02, most: 0.25 },
  slopes: { need: 0.6, least: 0.02, most: 0.3 },
  spread: { need: 0.3, least: 0.01, most: 0.2 },
};
/** The audience's part, and its rows in a report: with the tastes' they come to 5 KB. */
const AUDIENCE = { part: 0.15, rowsSent: 300, cellsForEachRow: AUDIENCE_WIDTH / 3 };
/** What is left to popularity and the blend. A bias is a sum over a popularity, so at first that needs more. */
const POPULARITY = { first: 0.3, need: 0.5, least: 0.15, most: 0.4 };
/** At full drift, popularity takes this much of the learner's budget too. */
const YIELDED_TO_DRIFT = 0.8;
/** Below this strength, and with this many items, a few regression weights are a better buy than a number an item. */
const SLOPES = { strength: 10, items: 300 };
/** Below this strength no item's own bias can be learned. */
const LEAST_TASTE_STRENGTH = 1.5;
/** The head is `overFloor` / floor items, which takes in all that could rise above the noise. */
const HEAD = { overFloor: 10, least: 100 };
/** Small queries never take all that the tastes would have had. */
const LEAST_WHOLE = 0.5;

export type Queries = Partial<Record<RatingsQuery, Query>>;

export interface Wants {
  rank: number;
  /** How many public item features there are, and whether to ask how far tastes follow them. */
  features: number;
  spread: boolean;
}

export function queriesOf(sizes: Sizes, { items, weight, drift }: Listing, { rank, features, spread }: Wants): Queries {
  const { strength, cells, hasAudience } = sizes;
  const isFirst = weight === 0;
  const partOf = ({ need, least, most }: typeof PARTS.summary): number => clamp(need / strength, least, most);
  const queries: Queries = { summary: unitQuery(6, 1, partOf(PARTS.summary)) };
  const used = (): number => total(Object.values(queries).map(({ share }) => share));

  if (strength < SLOPES.strength && items.length >= SLOPES.items && (features > 0 || !isFirst))
    queries.slopes = unitQuery(features + 1, 1, partOf(PARTS.slopes) / (features > 0 ? 1 : 2));
  if (features > 0 && spread) queries.spread = unitQuery(2, 1, partOf(PARTS.spread));

  const worthAsking = isFirst ? Infinity : Math.max(HEAD.least, HEAD.overFloor / sizes.floor);
  const affordable = cells / (rank + 1 + (hasAudience ? AUDIENCE.cellsForEachRow : 0));
  const head = Math.floor(Math.min(sizes.fitted, worthAsking, affordable));
  // Before the first release the rows are in no order, so it is all of them or none.
  if (strength >= LEAST_TASTE_STRENGTH && head > 1 && (!isFirst || head === items.length)) {
    const audienceRows = Math.min(head, Math.floor((cells - head * (rank + 1)) / AUDIENCE_WIDTH));
    if (hasAudience && audienceRows > 1)
      queries.audience = unitQuery(audienceRows, AUDIENCE_WIDTH, AUDIENCE.part, AUDIENCE.rowsSent);
    queries.taste = unitQuery(head, rank + 1, 1 - used());
  }

  const { first, need, least, most } = POPULARITY;
  const budget =
    (1 - (isFirst ? first : clamp(need / Math.sqrt(strength), least, most))) * (1 - YIELDED_TO_DRIFT * drift);
  const whole = Math.max(used(), LEAST_WHOLE);
  for (const query of Object.values(queries)) query.share *= budget / whole;
  return queries;
}
