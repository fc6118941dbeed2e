import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { hashText, normals, publicUniform, sumOver, topPositions } from '@hushrec/shared/math';
import { type Model, rowFinder } from '@hushrec/shared/parameters';
import { type Budget, type Estimate, FULL_WEIGHT, pacedWeight, priceRounds, type Query } from '@hushrec/shared/privacy';
import { liveTaskOf } from '@hushrec/shared/protocol';
import { contributeLive } from '@hushrec/shared/queries';
import type { TimedEvents } from '@hushrec/shared/ranking';
import { liveRecipe } from '@hushrec/shared/training';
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
  /** Called once a day. The result gives one visitor's rows. */
  listsUnder(model: Model, uniform: () => number): () => number[];
  /** The part of each report's budget that goes to saying which items were shown. The recipe's queries give it up. */
  showingsShare?: number;
  /** Sees a round's released clicks and showings, by the rows of its latest model. */
  learn?(model: Model, clicks: Estimate, showings?: Estimate): void;
}

export function firstVisit(model: Model, rows: number[]): TimedEvents {
  const all = (value: number): Float64Array => new Float64Array(rows.length).fill(value);
  const keys = Uint32Array.from(rows, (row) => hashText(model.items[row]));
  return {
    rows: Int32Array.from(rows),
    keys,
    values: all(1),
    ages: all(0),
    visits: all(1),
    earlierAges: all(Infinity),
    firstNew: 0,
  };
}

/**
 * Runs the live recipe on clicks that its own lists bring about. It gives the shelf's expected clicks after the first
 * quarter of the days, as a part of what the truly best items would have had.
 */
export function playSite(site: Site, budget: Budget, policy: Policy, seed: number): number {
  const task = liveTaskOf({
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

  let memory = liveRecipe.start(task);
  let [earned, possible] = [0, 0];
  for (let day = 0; day < site.days;) {
    const [firstDay, roundSeed] = [day, `${seed} round of day ${day}`];
    const opening = liveRecipe.open(task, memory, catalogueOn(day), roundSeed);
    const queries = withShowings(opening.queries, policy.showingsShare);
    const sum = new NoisySum(budget.trust, priceRounds(budget, opening.enough, false, [queries])[0], random);
    let { model } = opening;
    for (; day < site.days && sum.weight < opening.enough; day++) {
      const catalogue = catalogueOn(day);
      if (day > firstDay) model = liveRecipe.relist(model, catalogue);
      const [listed, appealOf] = [
        catalogue.map(({ id }) => id).map(rowFinder(model)),
        model.items.map((id) => appeals[Number(id)]),
      ];
      const worth = (rows: number[]): number =>
        day < site.days / 4 ? 0 : sumOver(rows.length, (i) => appealOf[rows[i]]);
      const best = topPositions(appealOf, SHELF_LENGTH, (row) => listed.includes(row));
      possible += site.visitsADay * worth(best);
      const nextList = policy.listsUnder(model, uniform);
      for (let visit = 0; visit < site.visitsADay; visit++) {
        const list = nextList();
        earned += worth(list);
        const browsed = Array.from({ length: site.browsed }, () => listed[Math.floor(uniform() * listed.length)]);
        const clicked = [...new Set([...list, ...browsed])].filter((row) => uniform() < appealOf[row]);
        const answers = contributeLive(opening.queries, model, firstVisit(model, clicked));
        const shown = {
          rows: Int32Array.from(list),
          values: new Float64Array(list.length).fill(1),
          direction: Float64Array.of(1),
        };
        sum.add(policy.showingsShare ? [...answers, shown] : answers, weight);
      }
    }
    const estimates = sum.release();
    policy.learn?.(model, estimates[0], policy.showingsShare ? estimates.pop() : undefined);
    memory = liveRecipe.learn(task, opening.memory, model, {
      estimates,
      weight: sum.weight,
      reports: sum.reports,
      days: day - firstDay,
    });
  }
  return earned / possible;
}

/** Showings are counted in the rows of the popularity query. The catalogue is small, so each item has its own. */
function withShowings(queries: Query[], share = 0): Query[] {
  if (share === 0) return queries;
  const showings = { ...queries[0], maxRows: SHELF_LENGTH, bound: Math.sqrt(SHELF_LENGTH), share };
  return [...queries.map((query) => ({ ...query, share: (1 - share) * query.share })), showings];
}
