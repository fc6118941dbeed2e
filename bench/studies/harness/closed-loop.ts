import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { normals, publicUniform, sumOver, tabulate, topPositions } from '@hushrec/shared/math';
import { type LivePublished, orderOf } from '@hushrec/shared/parameters';
import { type Budget, type Estimate, FULL_WEIGHT, pacedWeight, priceRounds, type Query } from '@hushrec/shared/privacy';
import { contributeLive } from '@hushrec/shared/queries';
import { firstVisit, LiveRounds } from './live-rounds.js';
import { NoisySum, seededRandom } from './noisy-sum.js';

export const SHELF_LENGTH = 10;
/** The chance of a click on a shown item is log-normal, so a few items are several times as good as most. */
const APPEAL = { median: 0.06, logDeviation: 0.8, most: 0.6 };

/** An invented site. Every visitor comes once, and all have the same taste, so only the items are left to learn. */
export interface Site {
  days: number;
  visitsADay: number;
  items: number;
  /** This many items join each day, and the oldest as many leave. */
  newItemsADay: number;
  /** Items that a visitor meets at random, off the shelf. */
  browsed: number;
}

/** How lists are made from what the server has published. */
export interface Policy {
  /** Called once a day. The result gives one visitor's list, as the catalogue's numbers. */
  listsUnder(published: LivePublished, uniform: () => number): () => number[];
  /** The part of each report's budget that goes to saying which items were shown. The recipe's queries give it up. */
  showingsShare?: number;
  /** Sees a round's released clicks and showings, by the items' ranks in `orderOf`. */
  learn?(published: LivePublished, clicks: Estimate, showings?: Estimate): void;
}

/**
 * Runs the live recipe on clicks that its own lists bring about. It gives the shelf's expected clicks after the first
 * quarter of the days, as a part of what the truly best items would have had.
 */
export function playSite(site: Site, budget: Budget, policy: Policy, seed: number): number {
  const rounds = new LiveRounds({
    ...budget,
    feedback: 'clicks',
    scale: { low: 0, high: 1 },
    recipe: 'auto',
    evaluate: false,
  });
  const appeals = normals(publicUniform(`${seed} appeal`), site.items + site.days * site.newItemsADay).map((normal) =>
    Math.min(APPEAL.most, APPEAL.median * Math.exp(APPEAL.logDeviation * normal)),
  );
  const catalogueOn = (day: number): CatalogueItem[] =>
    Array.from({ length: site.items }, (_, i) => ({ id: String(day * site.newItemsADay + i) }));
  const [uniform, random] = [publicUniform(`${seed} visits`), seededRandom(`${seed} noise`)];
  const weight = pacedWeight(budget.trust, FULL_WEIGHT, 0);

  let [earned, possible] = [0, 0];
  for (let day = 0; day < site.days;) {
    const firstDay = day;
    const {
      enough = 0,
      rounds: [{ queries: asked }],
    } = rounds.open(catalogueOn(day), `${seed} round of day ${day}`, true).plan;
    const queries = withShowings(asked, policy.showingsShare);
    const sum = new NoisySum(budget.trust, priceRounds(budget, enough, false, [queries])[0], random);
    for (; day < site.days && sum.weight < enough; day++) {
      if (day > firstDay) rounds.relist(catalogueOn(day));
      const { published } = rounds;
      const { catalogue } = published;
      const { listed } = catalogue;
      const appealOf = tabulate(catalogue.size, (number) => appeals[Number(catalogue.id(number))]);
      const worth = (numbers: number[]): number =>
        day < site.days / 4 ? 0 : sumOver(numbers.length, (i) => appealOf[numbers[i]]);
      const best = topPositions(appealOf, SHELF_LENGTH, (number) => !catalogue.hasLeft(number));
      possible += site.visitsADay * worth(best);
      const nextList = policy.listsUnder(published, uniform);
      for (let visit = 0; visit < site.visitsADay; visit++) {
        const list = nextList();
        earned += worth(list);
        const browsed = Array.from({ length: site.browsed }, () => listed[Math.floor(uniform() * listed.length)]);
        const clicked = [...new Set([...list, ...browsed])].filter((number) => uniform() < appealOf[number]);
        const answers = contributeLive(published, asked, firstVisit(published, clicked));
        const shown = {
          rows: Int32Array.from(list, (number) => orderOf(published).ranks[number]),
          values: new Float64Array(list.length).fill(1),
          direction: Float64Array.of(1),
        };
        sum.add(policy.showingsShare ? [...answers, shown] : answers, weight);
      }
    }
    const estimates = sum.release();
    policy.learn?.(rounds.published, estimates[0], policy.showingsShare ? estimates.pop() : undefined);
    rounds.learn(estimates, { weight: sum.weight, reports: sum.reports, days: day - firstDay });
  }
  return earned / possible;
}

/** Showings are counted in the rows of the popularity query. The catalogue is small, so each item has its own. */
function withShowings(queries: Query[], share = 0): Query[] {
  if (share === 0) return queries;
  const showings = { ...queries[0], maxRows: SHELF_LENGTH, bound: Math.sqrt(SHELF_LENGTH), share };
  return [...queries.map((query) => ({ ...query, share: (1 - share) * query.share })), showings];
}
