import type { LiveParameters, LivePublished } from '../../parameters/published.js';
import { chooseQuery } from '../../privacy/local/tuple.js';
import type { Contribution, Query } from '../../privacy/query.js';
import type { PricedRound, Trust } from '../../privacy/terms.js';
import { factorEvents, type TimedEvents } from '../../ranking/history.js';
import { guarded, NOTHING, type RecipeQuery } from '../query.js';
import { isWithin, type StepName } from '../step.js';
import { STEPS } from '../steps.js';
import { blendQuery } from './blend.js';
import type { LiveQuery } from './contract.js';
import { directionsQuery } from './directions.js';
import { pairsQuery } from './pairs.js';
import { popularityQuery } from './popularity.js';
import { qualityQuery } from './quality.js';
import { shelvesQuery } from './shelves.js';

/**
 * Everything that a device will compute in a live round, by the names that a manifest gives. Each query's update is under
 * the same name in training/live/rounds.ts, so that the SDK can leave it out.
 */
export const LIVE_QUERIES = {
  popularity: popularityQuery,
  blend: blendQuery,
  directions: directionsQuery,
  calibration: ofStep('calibration'),
  summary: ofRatingsStep('summary'),
  taste: ofRatingsStep('taste'),
  slopes: ofRatingsStep('slopes'),
  spread: ofRatingsStep('spread'),
  audience: ofRatingsStep('audience'),
  quality: qualityQuery,
  pairs: pairsQuery,
  shelves: shelvesQuery,
} satisfies Record<string, LiveQuery>;

const NAMES = /* @__PURE__ */ Object.keys(LIVE_QUERIES);

export type QueryName = keyof typeof LIVE_QUERIES;
/** In the order of the round's plan. */
export type ByQuery<T> = Partial<Record<QueryName, T>>;

/** The name of each of the plan's queries. Undefined unless all are in the registry, once each, and within their limits. */
export function queryNames({ queries: given }: LiveParameters, queries: RecipeQuery[]): QueryName[] | undefined {
  // An earlier server's model does not say whether its factors are asked about, so it may name too many before quality.
  const last = given.slice(-1).filter((name) => name === 'quality');
  const names = [...given.slice(0, queries.length - last.length), ...last] as QueryName[];
  const fits = (query: RecipeQuery, i: number): boolean =>
    NAMES.includes(names[i]) && query.projectedFrom === undefined && isWithin(query, LIVE_QUERIES[names[i]].limits);
  return new Set(names).size === queries.length && queries.every(fits) ? names : undefined;
}

/** A device's answer to each query of a live round. It never throws. The `skipped` get the answer of an empty history. */
export function contributeLive(
  published: LivePublished,
  queries: Query[],
  events: TimedEvents,
  skipped: QueryName[] = [],
): Contribution[] {
  const names = queryNames(published.live, queries) ?? [];
  return queries.map((query, i) => {
    // A visitor who has only seen a shelf has no items, but counts for that shelf.
    const values = names[i] === 'shelves' ? (events.shelves ?? []) : events.values;
    const answer = (): Contribution[] => [LIVE_QUERIES[names[i]].contribute(published, events, query)];
    return skipped.includes(names[i]) ? NOTHING : guarded([query], { values }, answer)[0];
  });
}

/**
 * The queries that the report of this id need not compute. The id is random and public, so it serves as the coin for a
 * query that only some devices answer. Under `local` it also chooses the one query that is sent.
 */
export function unaskedQueries(
  live: LiveParameters,
  trust: Trust,
  round: PricedRound,
  reportId: Uint8Array,
): QueryName[] {
  const names = queryNames(live, round.queries) ?? [];
  if (trust === 'local') return names.filter((_, i) => i !== chooseQuery(round, reportId).index);
  const coin = reportId.subarray(-4).reduce((sum, byte) => sum * 256 + byte, 0) / 2 ** 32;
  return names.filter((name) => coin >= (live.chances?.[name] ?? 1));
}

/** A step of the scheduled recipe, on the factors and the whole history. */
function ofStep(name: StepName): LiveQuery {
  return {
    limits: STEPS[name].limits[0],
    contribute: (published, events, query) =>
      STEPS[name].contribute(published.factors, factorEvents(published, events), [query])[0],
  };
}

/** The same with the prior that the hints give for answering. Items past those that the hints cover count as unlisted. */
function ofRatingsStep(name: StepName): LiveQuery {
  return {
    limits: STEPS[name].limits[0],
    contribute(published, events, query) {
      const { factors } = published;
      const { precision, listed } = factors.hints;
      const items = listed[0] < factors.items.length ? factors.items.slice(0, listed[0]) : factors.items;
      const own = factorEvents(published, events);
      const rows = own.rows.map((row) => Math.min(row, items.length));
      return STEPS[name].contribute({ ...factors, precision, items }, { ...own, rows }, [query])[0];
    },
  };
}
