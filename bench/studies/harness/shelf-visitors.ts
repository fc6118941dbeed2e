import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { bisect, normals, publicUniform, sumOver, tabulate, topPositions } from '@hushrec/shared/math';
import { type LivePublished, orderOf } from '@hushrec/shared/parameters';
import { type Budget, calibrate, DAY_MILLISECONDS, type Estimate, priceRounds } from '@hushrec/shared/privacy';
import { DirectDeployment, DirectDevice, unprotected } from '@hushrec/simulator';
import { NoisySum, seededRandom } from './noisy-sum.js';

export const SHELF_LENGTH = 10;
/** The chance of a click on a shown item is log-normal, so a few items are several times as good as most. */
const APPEAL = { median: 0.06, logDeviation: 0.8, most: 0.6 };
/** A report leaves this long after its visit began. */
const VISIT_MILLISECONDS = 60_000;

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
 * Runs a live deployment on clicks that its own lists bring about. It gives the shelf's expected clicks after the first
 * quarter of the days, as a part of what the truly best items would have had.
 */
export async function playSite(site: Site, budget: Budget, policy: Policy, seed: number): Promise<number> {
  const appeals = normals(publicUniform(`${seed} appeal`), site.items + site.days * site.newItemsADay).map((normal) =>
    Math.min(APPEAL.most, APPEAL.median * Math.exp(APPEAL.logDeviation * normal)),
  );
  const catalogueOn = (day: number): CatalogueItem[] =>
    Array.from({ length: site.items }, (_, i) => ({ id: String(day * site.newItemsADay + i) }));
  const [uniform, random] = [publicUniform(`${seed} visits`), seededRandom(`${seed} devices`)];
  const { showingsShare = 0 } = policy;
  const showingsBudget = showingsShare > 0 && partOf(budget, showingsShare);
  const settings = { ...unprotected(seed), ...partOf(budget, 1 - showingsShare) };
  const task = { feedback: 'clicks', scale: { low: 0, high: 1 } } as const;
  const deployment = new DirectDeployment(settings, task, DAY_MILLISECONDS, catalogueOn(0));
  const { server } = deployment;
  let showings: NoisySum | undefined;
  server.onRelease = ({ estimates }) => {
    policy.learn?.(server.published, estimates.popularity as Estimate, showings?.release()[0]);
    showings = undefined;
  };

  let [earned, possible] = [0, 0];
  for (let day = 0; day < site.days; day++) {
    const now = (1 + day) * DAY_MILLISECONDS;
    await deployment.advance(now, catalogueOn(day));
    if (showingsBudget) showings ??= showingsSum(deployment, showingsBudget, `${seed} ${day}`);
    const { published } = server;
    const { catalogue } = published;
    const { listed } = catalogue;
    const appealOf = tabulate(catalogue.size, (number) => appeals[Number(catalogue.id(number))]);
    const worth = (numbers: number[]): number =>
      day < site.days / 4 ? 0 : sumOver(numbers.length, (i) => appealOf[numbers[i]]);
    possible += site.visitsADay * worth(topPositions(appealOf, SHELF_LENGTH, (number) => !catalogue.hasLeft(number)));
    const nextList = policy.listsUnder(published, uniform);
    for (let visit = 0; visit < site.visitsADay; visit++) {
      const list = nextList();
      earned += worth(list);
      const browsed = Array.from({ length: site.browsed }, () => listed[Math.floor(uniform() * listed.length)]);
      const device = new DirectDevice(deployment.site);
      device.open(now, true);
      for (const number of new Set([...list, ...browsed]))
        if (uniform() < appealOf[number]) await device.click(catalogue.id(number));
      const ticket = device.report(now + VISIT_MILLISECONDS, random)?.ticket;
      if (!ticket || !showings) continue;
      const rows = Int32Array.from(list, (number) => orderOf(published).ranks[number]);
      const values = new Float64Array(list.length).fill(1);
      showings.add([{ rows, values, direction: Float64Array.of(1) }], ticket.weight);
    }
  }
  return earned / possible;
}

/** The budget that costs this part of another. Gaussian costs add up as 1 / noise^2. */
function partOf(budget: Budget, part: number): Budget {
  const { trust, epsilon, delta } = budget;
  if (trust === 'none' || part === 1) return budget;
  const noise = calibrate(epsilon, delta) / Math.sqrt(part);
  return { ...budget, epsilon: bisect((smaller) => calibrate(smaller, delta) >= noise, 0, epsilon) };
}

/** Showings are counted in the rows of the popularity query. The catalogue is small, so each item has its own. */
function showingsSum({ server }: DirectDeployment, budget: Budget, seed: string): NoisySum {
  const { enough = 0, rounds } = server.status.plan;
  const query = { ...rounds[0].queries[0], maxRows: SHELF_LENGTH, bound: Math.sqrt(SHELF_LENGTH), share: 1 };
  return new NoisySum(budget.trust, priceRounds(budget, enough, false, [[query]])[0], seededRandom(`${seed} showings`));
}
