import { isLiveRoundDue } from '@hushrec/aggregator';
import type { TimedDataset } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { hashText, seededBytes, total } from '@hushrec/shared/math';
import { type LivePublished } from '@hushrec/shared/parameters';
import {
  addNoise,
  checkPayload,
  type Contribution,
  DAY_MILLISECONDS,
  emptyTally,
  encodePayload,
  type Estimate,
  estimatesFrom,
  FULL_WEIGHT,
  heaviestWeight,
  pacedWeight,
  priceRounds,
  type Query,
  Random,
  roundEvents,
  spendingOf,
} from '@hushrec/shared/privacy';
import { type DeploymentSettings, type Plan, REPORT_ID_BYTES } from '@hushrec/shared/protocol';
import { contributeLive, NOTHING } from '@hushrec/shared/queries';
import { Ranker, type Scores, select, type TimedEvents } from '@hushrec/shared/ranking';
import { Schedule, Score, type Visit } from '@hushrec/simulator';
import { LiveRounds } from './harness/live-rounds.js';

// A replay of clicks through the live recipe, the pacing and the noise, without the SDK and the server. It is several
// times quicker than `simulate --replay`, and a study can reach into it.

const [PERIOD_DAYS, LIST_LENGTH, EPSILON, DELTA] = [30, 20, 4, 1e-5];
const NO_ID = new Uint8Array(REPORT_ID_BYTES);

/** How a run differs from the product. */
export interface Variation {
  epsilon?: number;
  /** Whether a query is released without its noise, to see what that noise costs. Such a run is not private. */
  isExact?(query: number): boolean;
  /** One more query, which is charged like the others: its share is added to theirs, and all get more noise. */
  extra?: { query: Query; contribute(published: LivePublished, events: TimedEvents): Contribution };
  /** Sees each release, in which the extra query comes last. */
  learn?(published: LivePublished, estimates: Estimate[]): void;
  /** Changes the model that devices rank by and answer. It must not change an item's rank within a round. */
  revise?(published: LivePublished): LivePublished;
  /** Changes a device's score of each item. */
  rescore?(scores: Scores, published: LivePublished, events: TimedEvents): void;
}

export interface Outcome {
  /** Users are divided by a hash of their ids. */
  validation: Score;
  test: Score;
}

interface Device {
  /** By item, oldest first. */
  history: Map<number, { time: number; earlierTime: number; visits: number }>;
  charges: { day: number; rho: number }[];
  /** Its report in the latest round that it answered, which speaks of events after `since`. */
  ticket?: { run: number; weight: number; since: number; until: number };
}

export class LiveReplay {
  private readonly settings: DeploymentSettings;
  private readonly random: Random;
  private readonly devices: Device[];
  private readonly reports = new Map<Device, Uint8Array>();
  private readonly catalogue: CatalogueItem[] = [];
  private readonly rounds: LiveRounds;
  private round = { run: 0 } as { run: number; day: number; plan: Plan };
  private published!: LivePublished;
  /** The catalogue's number for each of the dataset's items, and the other way round. */
  private numbers!: number[];
  private items!: Map<number, number>;

  constructor(
    private readonly dataset: TimedDataset,
    private readonly seed: number,
    private readonly variation: Variation = {},
  ) {
    const { epsilon = EPSILON } = variation;
    this.settings = {
      trust: 'central',
      epsilon,
      delta: DELTA,
      recipe: 'auto',
      feedback: 'clicks',
      scale: dataset.scale,
    };
    this.random = new Random(seededBytes(`replay ${seed}`), 2 ** 16);
    this.devices = dataset.userIds.map(() => ({ history: new Map(), charges: [] }));
    this.rounds = new LiveRounds(this.settings);
  }

  play(): Outcome {
    const [validation, test] = [new Score(), new Score()];
    for (const { time, newcomers, listed, ended: visits } of new Schedule(this.dataset)) {
      const [day, isScored] = [Math.floor(time / DAY_MILLISECONDS), listed.length > 0];
      this.catalogue.push(...newcomers.map((item) => this.dataset.catalogue[item]));
      if (this.round.run === 0 || this.releaseIfDue(day)) this.open(day);
      else if (newcomers.length > 0) {
        this.rounds.relist(this.catalogue);
        this.serve();
      }
      for (const visit of visits) {
        const device = this.devices[visit.user];
        this.record(device, visit.firstHalf, day, 0);
        if (isScored)
          (hashText(this.dataset.userIds[visit.user]) % 2 ? test : validation).add(visit, this.offer(device, visit));
        this.record(device, visit.rest, day, visit.firstHalf.length);
        this.report(device, day);
      }
    }
    return { validation, test };
  }

  private open(day: number): void {
    const { plan } = this.rounds.open(this.catalogue, `${this.seed} ${day}`);
    const queries = [...plan.rounds[0].queries, ...(this.variation.extra ? [this.variation.extra.query] : [])];
    const rounds = priceRounds(this.settings, plan.task.users, false, [queries]);
    this.round = { run: this.round.run + 1, day, plan: { ...plan, rounds } as Plan };
    this.serve();
  }

  private serve(): void {
    const { published } = this.rounds;
    this.published = this.variation.revise?.(published) ?? published;
    this.numbers = this.dataset.catalogue.map(({ id }) => published.catalogue.numberOf(id));
    this.items = new Map(this.numbers.map((number, item) => [number, item]));
  }

  private releaseIfDue(day: number): boolean {
    const [days, reports] = [day - this.round.day, this.reports.size];
    const weight = total([...this.reports.keys()].map(({ ticket }) => ticket?.weight ?? 0)) / FULL_WEIGHT;
    if (!isLiveRoundDue(this.round, { windowSeconds: 0 }, { reports, weight }, days * DAY_MILLISECONDS)) return false;
    const [terms] = this.round.plan.rounds;
    const tally = emptyTally('central', terms);
    for (const payload of this.reports.values()) checkPayload('central', terms, payload, NO_ID)?.(tally);
    this.reports.clear();
    const queries = terms.queries.map((query, index) =>
      this.variation.isExact?.(index) ? { ...query, sigma: 0 } : query,
    );
    const noisy = addNoise('central', { ...terms, queries }, tally, this.random);
    const released = estimatesFrom('central', { ...terms, queries }, noisy, Math.max(1, weight));
    this.variation.learn?.(this.published, released);
    this.rounds.learn(released, { weight, reports, days }, this.published);
    return true;
  }

  /** Events of one visit are a millisecond apart, as the SDK dates them. */
  private record({ history }: Device, events: Visit['rest'], day: number, before: number): void {
    events.forEach(([item], place) => {
      const { time = -Infinity, visits = 0 } = history.get(item) ?? {};
      history.delete(item);
      history.set(item, { time: day + (before + place) / DAY_MILLISECONDS, earlierTime: time, visits: visits + 1 });
    });
  }

  private eventsOf({ history }: Device, day: number, since = Infinity): TimedEvents {
    const entries = [...history.values()];
    return {
      numbers: Int32Array.from(history.keys(), (item) => this.numbers[item]),
      keys: new Uint32Array(entries.length),
      values: new Float64Array(entries.length).fill(1),
      ages: new Float64Array(entries.map(({ time }) => Math.max(0, day - time))),
      earlierAges: new Float64Array(entries.map(({ earlierTime }) => day - earlierTime)),
      visits: new Float64Array(entries.map(({ visits }) => visits)),
      firstNew: entries.filter(({ time }) => time < since).length,
    };
  }

  private offer(device: Device, { day, firstHalf }: Visit): { all: number[]; new: number[] } {
    const events = this.eventsOf(device, day);
    const { published } = this;
    const scores = new Ranker(published, events).scores();
    this.variation.rescore?.(scores, published, events);
    const listWithout = (used: Iterable<number>): number[] => {
      for (const item of used) scores[this.numbers[item]] = -Infinity;
      return select(published, scores, { count: LIST_LENGTH }).map(({ number }) => this.items.get(number) as number);
    };
    return { all: listWithout(firstHalf.map(([item]) => item)), new: listWithout(device.history.keys()) };
  }

  /** A second visit within a round revises the report, at no further cost. */
  private report(device: Device, day: number): void {
    const { run, plan } = this.round;
    const [terms] = plan.rounds;
    if (device.ticket?.run !== run) {
      const recent = device.charges.filter((charge) => charge.day > day - PERIOD_DAYS);
      const spent = { rho: total(recent.map(({ rho }) => rho)), pure: 0 };
      const weight = pacedWeight('central', heaviestWeight('central', terms, this.settings, spent), recent.length);
      if (weight === 0) return;
      device.charges = [...recent, { day, rho: spendingOf(roundEvents('central', terms, weight)).rho }];
      device.ticket = { run, weight, since: device.ticket?.until ?? -Infinity, until: day };
    }
    const { since, weight } = Object.assign(device.ticket, { until: day + 1 });
    const events = this.eventsOf(device, day, since);
    const extra = this.variation.extra?.contribute(this.published, events) ?? NOTHING;
    // The query of quality takes its share, and is left unanswered.
    const contributions = [
      ...contributeLive(this.published, this.rounds.plan.rounds[0].queries, events, ['quality']),
      extra,
    ];
    this.reports.set(device, encodePayload('central', terms, contributions, NO_ID, this.random, weight));
  }
}
