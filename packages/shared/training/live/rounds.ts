import type { Popularity } from '../../parameters/popularity-file.js';
import { Catalogue } from '../../catalogue/catalogue.js';
import { hashText } from '../../math/hash.js';
import { asShares } from '../../math/matrix.js';
import { topPositions } from '../../math/search.js';
import type { Model } from '../../parameters/model.js';
import {
  type LiveParameters,
  type LivePublished,
  type Published,
  relativePopularity,
} from '../../parameters/published.js';
import type { CountedShelf } from '../../parameters/shelves.js';
import type { Query } from '../../privacy/query.js';
import type { ByQuery } from '../../queries/live/registry.js';
import { SIGNALS } from '../../ranking/signals.js';
import { clicksLearner } from './clicks/learner.js';
import { type Coefficient, learnCoefficients, startCoefficients } from './coefficients.js';
import type { LiveTask, Release } from './contract.js';
import type { FactorLearner } from './learner.js';
import { type Averages, hitsIn, learnPopularity, noiseOf, reportLengthOf } from './popularity/averages.js';
import { speedOf } from './popularity/drift.js';
import { learnPairs, type PairMemory, pairsIn, startPairs } from './pairs/learner.js';
import { demandForPairs, learnPassing, LONG_REPORT, type Passing, passingIn } from './pairs/demand.js';
import type { Pair } from '../../parameters/pairs-file.js';
import { type Windows, weightForPopularity, windowsFor } from './pace.js';
import { popularityOf, startAverages } from './popularity/published.js';
import { learnUnheld, type UnheldCounts, unheldCellsFor } from './popularity/unheld.js';
import { allQueries, pairsQueryFor } from './queries.js';
import { ratingsLearner } from './ratings/learner.js';
import { demandForShelves, learnShelves, type ShelfMemory } from './shelves.js';

/** This part of popularity's cells each count one item. The rest are shared by whatever items come after. */
const OWN_CELLS_PART = 0.8;
/** An item is called trending only at this many times the mean rate. */
const LEAST_TREND = 1.05;

/** What one round hands to the next: JSON and float arrays, of a bounded size. */
export interface LiveMemory {
  /** How many rounds it has learned from, and their declared weight. */
  rounds: number;
  weight: number;
  /** The declared weight that came in a day, in the latest round. */
  traffic?: number;
  /** What the open round's windows have held so far, and for each of its queries the weight that is not released yet. */
  waiting?: Omit<Release, 'estimates'> & { weights: number[] };
  popularity: Averages;
  /** Where devices hold only a selection of the catalogue. */
  unheld?: UnheldCounts;
  coefficients: Coefficient[];
  factors: object;
  pairs?: PairMemory;
  passing?: Passing;
  shelves?: ShelfMemory;
}

export interface RoundTerms {
  seed: string;
  /** Set if the operator's own rule ends a round at about this weight. */
  mostWeight?: number;
  /** In place of the site's own demand: for a history file, or beside a replica that knows no pairs. */
  asksPairs?: boolean;
  /** Whether the round's items are a selection from a larger catalogue, whose other items must be counted too. */
  isSelection?: boolean;
  /** The shelves that the operator wants counted. */
  shelves?: CountedShelf[];
}

/** What a round asks, and the parameters that devices answer it from. */
export interface Opening {
  memory: LiveMemory;
  /** Each is a unit ball. Their shares divide a report's budget or, under `local`, the devices. */
  queries: ByQuery<Query>;
  /** The declared weight at which the round is worth its noise. */
  enough: number;
  windows: Windows;
  popularity: Popularity;
  factors: Model;
  pairs: Pair[];
  live: Omit<LiveParameters, 'popularity' | 'queries' | 'ordered' | 'pairs'>;
}

/** A memory that knows nothing or, given a model of any recipe for the same feedback, what that model knows. */
export function startMemory(task: LiveTask, model?: Published): LiveMemory {
  const rounds = model?.live?.rounds ?? model?.factors.rounds ?? 0;
  const inherited = model && rounds > 0 && isSameFeedback(task, model.factors) ? model : undefined;
  return {
    rounds: inherited ? rounds : 0,
    weight: 0,
    popularity: startAverages(inherited),
    coefficients: startCoefficients(inherited?.live?.coefficients),
    factors: learnerFor(task).start(task, inherited),
    pairs: startPairs(inherited),
  };
}

/** Nothing that was learned carries over to another kind of feedback, or to another rating scale. */
export function isSameFeedback(task: LiveTask, { feedback, scale }: Pick<Model, 'feedback' | 'scale'>): boolean {
  return (
    feedback === task.feedback &&
    (feedback !== 'ratings' || (scale.low === task.scale.low && scale.high === task.scale.high))
  );
}

/** Items may have joined or left since the memory was made, and a round that was opened may never have been learned. */
export function openRound(
  task: LiveTask,
  memory: LiveMemory,
  catalogue: Catalogue,
  { seed, mostWeight, asksPairs, isSelection, shelves = [] }: RoundTerms,
): Opening {
  const { feedback, scale } = task;
  const popularity = popularityOf(memory.popularity, catalogue);
  const [longest] = popularity.logs;
  // Items that are equally popular keep the catalogue's order.
  const numbers = catalogue.listed.slice().sort((a, b) => longest[b] - longest[a] || a - b);
  const logs = Float64Array.from(numbers, (number) => longest[number]);
  const items = Array.from(numbers, (number) => ({ id: catalogue.id(number), ...catalogue.details(number) }));
  const drift = speedOf(memory.popularity.drift);
  const pairs = memory.pairs ?? startPairs();
  const reportLength = reportLengthOf(memory.popularity);
  const { weight, traffic } = memory;
  const site = { weight, traffic, mostWeight, reportLength, passing: passingIn(memory.passing) };
  const paired = asksPairs
    ? demandForPairs(task, startPairs(), { ...site, reportLength: 0, passing: 0 })
    : demandForPairs(task, pairs, asksPairs === false ? { ...site, mostWeight: 0 } : site);
  const { fields, ...learner } = learnerFor(task).open(task, memory.factors, {
    items,
    shares: asShares(logs.map(Math.exp)),
    weight,
    drift,
    mayAsk: !paired && (reportLength > LONG_REPORT || task.reportNoise > 0),
    popularityNoise: noiseOf(memory.popularity),
    maxCells: Math.floor(task.maxCells / 2),
    seed,
  });
  const rows = fields.offsets.length - 1;
  const ranking = { ...fields.ranking, popularity: relativePopularity(feedback, logs).slice(0, rows) };
  const unheldCells = isSelection ? unheldCellsFor(task) : 0;
  const counted = shelves.length > 0 ? demandForShelves(task, shelves, memory.shelves) : undefined;
  const forLists = { ...task, maxCells: task.maxCells - (counted?.query.rows ?? 0) };
  const forPairs = paired ? { pairs: pairsQueryFor(forLists, catalogue.size, paired.share, unheldCells) } : {};
  const queries = allQueries(forLists, catalogue, { ...learner.queries, ...forPairs }, unheldCells);
  const listsShare = 1 - (counted?.query.share ?? 0);
  // The others' shares add up to 1, and a plan divides the budget in proportion.
  if (counted) queries.shelves = { ...counted.query, share: counted.query.share / listsShare };
  // Noise is on the whole window, so popularity with less of the budget waits for more weight.
  const forPopularity = weightForPopularity(task) / Math.sqrt(listsShare * (1 - (paired?.share ?? 0)));
  const enough = Math.max(forPopularity, learner.enough, paired?.enough ?? 0, counted?.enough ?? 0);
  const { chance, ...windows } = windowsFor(task, traffic, Math.max(forPopularity, learner.enough), mostWeight);
  return {
    memory: { ...memory, factors: learner.memory },
    queries,
    enough,
    windows,
    popularity,
    // The first round asks before it knows that reports are long, and what it finds in those is mostly noise.
    pairs: pairsIn(
      reportLength > LONG_REPORT && asksPairs === undefined ? { ...pairs, found: undefined } : pairs,
      catalogue,
    ),
    factors: { ...fields, feedback, scale, items: items.slice(0, rows).map(({ id }) => id), rounds: 0, ranking },
    live: {
      rounds: memory.rounds,
      coefficients: coefficientsIn(memory),
      ...(chance < 1 && { chances: { blend: Number(chance.toPrecision(3)) } }),
      ownCells: Math.floor(OWN_CELLS_PART * (queries.popularity.rows - unheldCells)),
      ...(isSelection && { unheldCells }),
      ...(counted && { shelves }),
      salt: hashText(seed),
    },
  };
}

/** What a window's release changes. `fullness` is its part of the weight that a window waits for, at most 1. */
export function learnWindow(
  before: LiveMemory,
  published: LivePublished,
  { estimates: { popularity, blend }, weight, days }: Release,
  fullness: number,
): LiveMemory {
  if (weight === 0 || published.catalogue.listed.length === 0) return before;
  const memory = { ...before };
  // Under `local`, a query may have had no answer.
  if (popularity && popularity.reports > 1) {
    const { unheldCells = 0 } = published.live;
    const held = { ...popularity, mean: popularity.mean.subarray(0, popularity.mean.length - unheldCells) };
    const releases = days > 0 ? fullness : 0;
    memory.popularity = learnPopularity(before.popularity, published, held, releases, days);
    if (unheldCells) memory.unheld = learnUnheld(before.unheld, popularity, unheldCells, releases);
  }
  if (blend) memory.coefficients = learnCoefficients(before.coefficients, blend);
  return memory;
}

/** What the queries that wait for the round's end change. `published` is the round's latest model. */
export function learnRound(task: LiveTask, before: LiveMemory, published: LivePublished, release: Release): LiveMemory {
  const { weight, days } = release;
  const memory = { ...before, rounds: before.rounds + 1, waiting: undefined };
  if (weight === 0 || published.catalogue.listed.length === 0) return memory;
  const factors = learnerFor(task).learn(task, before.factors, published.factors, release);
  const pairs = release.estimates.pairs
    ? learnPairs(
        before.pairs ?? startPairs(),
        published,
        release.estimates.pairs,
        before.popularity,
        before.weight + weight,
      )
    : before.pairs;
  const passing = learnPassing(before.passing, speedOf(before.popularity.drift), hitsIn(before.popularity), days);
  const traffic = days > 0 ? weight / days : undefined;
  const { shelves: counts } = release.estimates;
  if (counts) memory.shelves = learnShelves(before.shelves, published.live.shelves ?? [], counts, release);
  return { ...memory, pairs, passing, weight: before.weight + weight, traffic, factors };
}

/** What may change while a round is open. */
export function freshParameters(
  memory: LiveMemory,
  catalogue: Catalogue,
): { popularity: Popularity; coefficients: Record<string, number> } {
  return { popularity: popularityOf(memory.popularity, catalogue), coefficients: coefficientsIn(memory) };
}

/** By signal. A signal that is newer than the memory has its starting value. */
export function coefficientsIn({ coefficients }: LiveMemory): Record<string, number> {
  const entries = Object.entries(SIGNALS).map(([name, { start }], k) => [name, coefficients[k]?.value ?? start]);
  // Six digits are far finer than the noise, and keep the status short.
  return Object.fromEntries(entries.map(([name, value]) => [name, Number((value as number).toPrecision(6))]));
}

/** The items that are most used at the shortest half-life, best first, each with its part of all use. */
export function trendingIn(
  { popularity: { items, averages } }: LiveMemory,
  count: number,
): { item: string; share: number }[] {
  const shares = asShares(averages[averages.length - 1].logs.map(Math.exp));
  // While noise hides every difference, nothing is trending.
  const best = topPositions(shares, count).filter((row) => shares[row] * items.length > LEAST_TREND);
  return best.map((row) => ({ item: items[row], share: shares[row] }));
}

function learnerFor({ feedback }: LiveTask): FactorLearner {
  return feedback === 'ratings' ? ratingsLearner : clicksLearner;
}
