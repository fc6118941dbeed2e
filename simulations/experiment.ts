import { experimentResult, type ExperimentResult } from '@hushrec/aggregator';
import { normals } from '@hushrec/shared/math';
import { type CountedShelf, type Goal, type LivePublished, publishedOf } from '@hushrec/shared/parameters';
import { emptyTally, estimatesFrom, FULL_WEIGHT, pacedWeight, type Trust } from '@hushrec/shared/privacy';
import { FileStore, liveTaskOf, openLiveRound } from '@hushrec/shared/protocol';
import { LIVE_QUERIES } from '@hushrec/shared/queries';
import type { ShelfEvent, TimedEvents } from '@hushrec/shared/ranking';
import { demandForShelves, learnShelves, type ShelfMemory, startMemory } from '@hushrec/shared/training';

// Whole experiments in milliseconds. The contributions, the plan's noise level, the sums and the verdict are the product's.
// Only the noise itself is drawn from a normal distribution, in place of each report's path through the trust mode.

const VALUE_CAP = 200;
/** Under `local` a round is this long, since an experiment does not ask for longer ones there. */
const LOCAL_ROUND = 10_000;

export interface Scenario {
  trust: Trust;
  /** Each arm's chance of a click in a visit. A click leads to a purchase three times in ten. */
  rates: readonly number[];
  /** The experiment is ended after this many, if it has no verdict by then. */
  visitors: number;
  goal?: Goal;
  /** The chance that a visitor comes back in the next round. A fifth of such visitors make all the clicks. */
  returns?: number;
  /** In place of the weight that the experiment asks a round for. */
  roundWeight?: number;
  /** The operator ends the experiment just after a result that is nearly a verdict. */
  endsEagerly?: boolean;
  /** For tests: breaks the analysis, by changing the memory before it is read. */
  tamper?: (memory: ShelfMemory) => ShelfMemory;
}

interface Visitor {
  arm: number;
  keenness: number;
  reports: number;
  /** Of the period's budget. */
  spent: number;
  events: ShelfEvent[];
}

const rounds = new Map<string, ReturnType<typeof roundOf>>();

/** What a real plan at epsilon 4 gives the query: the deviation on a sum of `reports` answers, and who answers. */
function roundOf(
  trust: Trust,
  shelves: CountedShelf[],
): {
  published: LivePublished;
  deviation(reports: number): number;
  chance: number;
  settings: Parameters<typeof liveTaskOf>[0];
} {
  const settings = {
    feedback: 'clicks',
    scale: { low: 0, high: 1 },
    trust,
    epsilon: 4,
    delta: 1e-5,
    recipe: 'auto',
    proofs: true,
  } as const;
  const next = { seed: '', createdAt: 0, shelves };
  const { parts, plan } = openLiveRound(
    settings,
    startMemory(liveTaskOf(settings)),
    [{ id: 'item' }],
    next,
    new FileStore(),
  );
  const published = publishedOf(parts) as LivePublished;
  const [[round], index] = [plan.rounds, published.live.queries.indexOf('shelves')];
  const tally = emptyTally(trust, round);
  const unit = estimatesFrom(trust, round, tally, 1)[index].noise;
  const chance = round.queries[index].share / round.queries.reduce((sum, { share }) => sum + share, 0);
  return trust === 'local'
    ? { published, settings, chance, deviation: (reports) => unit * Math.sqrt(reports) }
    : { published, settings, chance: 1, deviation: () => unit };
}

/** Looks after every round, and stops at the first verdict on any arm. */
export function simulateExperiment(
  { trust, rates, visitors: most, goal = 'clickRate', returns = 0, roundWeight, endsEagerly, tamper }: Scenario,
  random: () => number,
): { verdict: ExperimentResult['differences'][string]['verdict']; visitors: number; result: ExperimentResult } {
  const terms = { id: 'id', arms: rates.map((_, arm) => `arm ${arm}`), goal };
  const shelves = [{ name: 'home', valueCap: VALUE_CAP, experiment: terms }];
  const key = JSON.stringify([trust, terms]);
  const round = rounds.get(key) ?? roundOf(trust, shelves);
  rounds.set(key, round);
  const task = liveTaskOf(round.settings);
  const experiment = { ...terms, name: 'home', valueCap: VALUE_CAP, lift: 0.2, startedAt: 0 };
  const contributionOf = (events: ShelfEvent[]): Float64Array =>
    LIVE_QUERIES.shelves.contribute(round.published, { shelves: events } as TimedEvents, undefined as never).values;
  // Most visitors come once and click nothing.
  const shownOf = (arm: number): ShelfEvent => ({ kind: 'shown', shelf: 'home', experiment: 'id', arm, isNew: true });
  const ofShown = rates.map((_, arm) => contributionOf([shownOf(arm)]));

  let [memory, waiting, visitors, isLast]: [ShelfMemory | undefined, Visitor[], number, boolean] = [
    undefined,
    [],
    0,
    false,
  ];
  const fresh = (): Visitor => {
    visitors++;
    const keenness = returns > 0 ? 5 * Number(random() < 0.2) : 1;
    return { arm: Math.floor(rates.length * random()), keenness, reports: 0, spent: 0, events: [] };
  };
  for (;;) {
    const { query, enough } = demandForShelves(task, shelves, memory);
    const wanted = isLast ? 1 : (roundWeight ?? (enough || LOCAL_ROUND));
    const [sum, next] = [new Float64Array(query.rows), [] as Visitor[]];
    let [weight, reports, answered] = [0, 0, 0];
    for (; weight < wanted && visitors < most; reports++) {
      const visitor = waiting.pop() ?? fresh();
      const { arm, events } = visitor;
      for (const event of events) event.isNew = false;
      events.push(shownOf(arm));
      if (random() < visitor.keenness * rates[arm]) {
        events.push({ kind: 'click', shelf: 'home', isNew: true });
        if (random() < 0.3) events.push({ kind: 'purchase', value: -40 * Math.log(1 - random()), isNew: true });
      }
      // All of a visitor's reports are within one period.
      const own = pacedWeight(trust, FULL_WEIGHT * Math.sqrt(1 - visitor.spent), visitor.reports++) / FULL_WEIGHT;
      visitor.spent += own ** 2;
      weight += own;
      if (random() < returns && visitor.spent < 1) next.push(visitor);
      if (round.chance < 1 && random() >= round.chance) continue;
      answered += own;
      const values = events.length === 1 ? ofShown[arm] : contributionOf(events);
      for (let cell = 0; cell < sum.length; cell++) sum[cell] += own * values[cell];
    }
    waiting = next.concat(waiting);
    const [deviation, noise, divisor] = [round.deviation(answered), normals(random, sum.length), Math.max(1, answered)];
    const mean = sum.map((value, cell) => (value + deviation * noise[cell]) / divisor);
    const estimate = { mean, noise: deviation / divisor, reports: answered };
    memory = learnShelves(memory, shelves, estimate, { estimates: {}, weight, reports, days: 1 });
    const result = experimentResult(experiment, 'running', trust, tamper?.(memory) ?? memory);
    const differences = Object.values(result.differences);
    const decided = differences.find(({ verdict }) => verdict !== 'undecided');
    if (decided || isLast || visitors >= most) return { verdict: decided?.verdict ?? 'undecided', visitors, result };
    const band = differences[0][goal];
    isLast = Boolean(endsEagerly && band && Math.abs(band.value) > (0.85 * (band.high - band.low)) / 2);
  }
}
