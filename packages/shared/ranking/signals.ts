import type { Catalogue } from '../catalogue/catalogue.js';
import { noteWork } from '../math/interrupt.js';
import { sumOver } from '../math/matrix.js';
import { zeros } from '../math/scratch.js';
import type { Popularity } from '../parameters/popularity-file.js';
import { isKnown, type Published } from '../parameters/published.js';
import { closenessTo, type Scales, scalesOf } from './closeness.js';
import { vectorLikeness } from './described.js';
import { freshnessAt } from './freshness.js';
import { interestOf, type TimedEvents, visitStart } from './history.js';
import { descriptionLikeness, likenessTo } from './likeness.js';
import { liftsFrom } from './together.js';
import type { User } from './user-model.js';

/** One signal's value for each candidate, by its number. Undefined is 0 for all. It may go on to the described items. */
type DenseColumn = Float32Array | undefined;
/** The same, or a value for each of a few items and 0 for the rest. */
export type SignalColumn = DenseColumn | { numbers: number[]; values: number[] };

/** What signals are computed from. */
interface Context {
  published: Published;
  /** A scheduled model has none. */
  popularity: Popularity;
  candidates: Int32Array;
  user: User;
  /** A column of this value for each candidate. */
  each(value: (number: number) => number): DenseColumn;
  /** Likeness of words to the whole history. */
  usual: DenseColumn;
  /** The same to this visit, where each event makes the earlier ones count `decay` as much. */
  likeVisit(decay: number): DenseColumn;
  /** For each item that was used before this visit, a number from its visits and the days since the last of them. */
  repeats(value: (visits: number, ageDays: number, number: number) => number): SignalColumn;
  /** Closeness to the user's items, the latest above all, on the items' numbers or in the order of their ids. */
  near(kind: keyof Scales): SignalColumn;
  /** A weight for each of the history's entries, by which the latest count most. */
  lately: Float64Array;
  events: TimedEvents;
  /** The events' numbers, with one of its own for each item that is only described. */
  own: Int32Array;
  /** How much the latest items raise each other one, through one pair and through two. */
  lifts: DenseColumn[];
  /** The log of the history's length over a typical one. */
  length: number;
  /** How much the visit of so many days ago has in common with this one, from 0 to 1. */
  overlap(ageDays: number): number;
}

export interface Signal {
  /** The coefficient before anything is learned. */
  start: number;
  /** The scale of the coefficient's moves. It is also the unit in which devices send its gradient. */
  step: number;
  /** The catalogue's column without which it is 0 for all. */
  needs?: string;
  column(context: Context): SignalColumn;
}

/** At this decay the latest two or three items stand for what the user is looking at now. */
const LATEST_DECAY = 0.6;
/** For closeness, the latest five items of this visit count as much as some 150 others. */
const NEAR = { decay: 0.8, ever: 0.03 };
/** For pairs, the latest item counts about as much as all the others, and every item of the visit a little. */
const PAIRED = { decay: 0.35, lately: 0.1 };
/** A history's length is taken as log((entries + least) / typical), which is about 0 for a regular's. */
const LENGTH = { least: 5, typical: 30 };
/** Between a weekly shop and a yearly one. */
const REPEAT_HALF_LIFE_DAYS = 60;
/** However a user leans, an item keeps about this part of its chance. */
const LEAST_RATIO = 0.2;

/**
 * An item's score is the sum of these, each times its coefficient: its log-odds of being used next. Gradients go by
 * position, so a new signal goes last. Signals that would be nearly equal are given as differences, which keeps their gradients
 * apart, and lets first visits teach the coefficients that a later visit needs.
 */
export const SIGNALS = {
  popularity: { start: 0.9, step: 0.15, column: ({ popularity }) => popularity.logs[0] },
  season: { start: 0.5, step: 0.25, column: ({ popularity }) => popularity.logs[1] },
  trend: { start: 0.3, step: 0.25, column: ({ popularity }) => popularity.logs[2] },
  newness: { start: 0, step: 0.7, column: ({ popularity }) => popularity.newness },
  words: { start: 4.5, step: 1, column: ({ usual }) => usual },
  visitWords: { start: 3, step: 1, column: (context) => difference(context, context.likeVisit(1), context.usual) },
  latestWords: {
    start: 3,
    step: 1,
    column: (context) => difference(context, context.likeVisit(LATEST_DECAY), context.likeVisit(1)),
  },
  used: { start: 0, step: 1.3, column: ({ repeats }) => repeats(() => 1) },
  usedOften: { start: 0.8, step: 0.5, column: ({ repeats }) => repeats(Math.log) },
  usedLately: {
    start: 0,
    step: 0.7,
    column: ({ repeats }) => repeats((_, ageDays) => 0.5 ** (ageDays / REPEAT_HALF_LIFE_DAYS)),
  },
  affinity: { start: 1, step: 0.25, column: affinity },
  value: { start: 1, step: 0.25, column: predictedValue },
  // A signal that could harm some site starts at 0, and says nothing until that site's own traffic shows that it should.
  numbers: { start: 0, step: 0.25, column: ({ near }) => near('numbers') },
  ids: { start: 0, step: 0.2, column: ({ near }) => near('ids') },
  experience: { start: -0.1, step: 0.1, column: experience },
  usedAmongMany: { start: 0, step: 0.5, column: ({ repeats, length }) => repeats(() => length) },
  usedWords: { start: 0, step: 3, column: ({ repeats, usual }) => repeats((_, __, number) => usual?.[number] ?? 0) },
  usedWith: { start: 1.5, step: 1.5, column: ({ repeats, overlap }) => repeats((_, ageDays) => overlap(ageDays)) },
  pairs: { start: 0.9, step: 0.15, column: ({ lifts }) => lifts[0] },
  pairsOfPairs: { start: 0.6, step: 0.2, column: ({ lifts }) => lifts[1] },
  description: { needs: 'description', start: 4, step: 1.5, column: describedAlike },
  vector: { needs: 'vector', start: 3, step: 1, column: vectorsAlike },
  freshness: {
    needs: 'published',
    start: 3,
    step: 0.7,
    column: ({ published, events }) => freshnessAt(published.catalogue, events.now),
  },
} satisfies Record<string, Signal>;

/** A round asks about this many. The last signals get no cells, and so no noise, where the catalogue cannot have them. */
export function signalCount(catalogue: Catalogue): number {
  return (
    1 +
    Object.values<Signal>(SIGNALS)
      .map(({ needs }) => !needs || catalogue.has(needs))
      .lastIndexOf(true)
  );
}

/** Below this a scheduled model's score for clicks is mostly noise, and may be negative. */
const SMALL_SCORE = 0.02;

/** A scheduled model learns no blend. Its own score counts in full, and words count as they do when a live blend starts. */
const SCHEDULED_SIGNALS: Record<string, Omit<Signal, 'step'>> = {
  factors: {
    start: 1,
    column: ({ published, candidates, user }) =>
      scheduledColumn(published, candidates, (row) => user.model.score(row, user.taste), user.appeal),
  },
  visitWords: { start: SIGNALS.words.start, column: ({ likeVisit }) => likeVisit(1) },
  // The whole history's words speak only for an item that joined after the model was trained.
  words: {
    start: SIGNALS.words.start,
    column: ({ published, usual, candidates }) => {
      noteWork(5 * candidates.length);
      const column = usual?.slice();
      if (column) for (const number of candidates) if (isKnown(published, number)) column[number] = 0;
      return column;
    },
  },
  description: SIGNALS.description,
  vector: SIGNALS.vector,
  freshness: SIGNALS.freshness,
};

export function signalsFor({ live }: Published): Record<string, Omit<Signal, 'step'>> {
  return live ? SIGNALS : SCHEDULED_SIGNALS;
}

export function contextOf(published: Published, events: TimedEvents, candidates: Int32Array, user: User): Context {
  const { catalogue, factors, live } = published;
  const { numbers, values, ages, visits, earlierAges } = events;
  const decay = live ? user.decay : 1;
  const start = visitStart(events);
  const { described } = user;
  const own = described?.numbers.size ? numbers.map((n, i) => described.numbers.get(events.keys[i]) ?? n) : numbers;
  const faded = (first: number, fading: number): Float64Array => {
    const weights = zeros(Float64Array, numbers.length);
    for (let i = numbers.length - 1, kept = 1; i >= first; i--, kept *= fading)
      weights[i] = interestOf(factors, values[i]) * kept;
    return weights;
  };
  const [ever, lately] = [faded(0, decay), faded(start, NEAR.decay)];
  for (let i = 0; i < lately.length; i++) lately[i] += NEAR.ever * ever[i];
  const usual = likenessTo(catalogue, candidates, own, ever, described);
  // On a first visit, the visit is the whole history.
  const toVisit: Record<number, DenseColumn> = start === 0 ? { 1: usual } : {};
  const fresh = faded(0, PAIRED.decay * decay);
  for (let i = 0; i < fresh.length; i++) fresh[i] += PAIRED.lately * lately[i];
  return {
    lifts: liftsFrom(published, candidates, numbers, fresh),
    published,
    popularity: live?.popularity as Popularity,
    candidates,
    user,
    usual,
    lately,
    events,
    own,
    length: Math.log((numbers.length + LENGTH.least) / LENGTH.typical),
    near: (kind) => closenessTo(scalesOf(catalogue)[kind], candidates, numbers, lately),
    overlap: overlapOf(events, start),
    likeVisit: (fading) =>
      (toVisit[fading] ??= likenessTo(catalogue, candidates, own, faded(start, fading * decay), described)),
    each: (value) => columnOver(published, candidates, value),
    repeats(value) {
      noteWork(20 * numbers.length);
      const column = { numbers: [] as number[], values: [] as number[] };
      for (let i = 0; i < numbers.length; i++) {
        const count = i < start ? visits[i] : visits[i] - 1;
        if (!(count > 0 && own[i] !== catalogue.size)) continue;
        column.numbers.push(own[i]);
        column.values.push(value(count, i < start ? ages[i] : earlierAges[i], own[i]));
      }
      return column;
    },
  };
}

/** A scheduled model's scores as log-odds. An item that joined after it was trained is taken to be an average one. */
export function scheduledColumn(
  published: Published,
  candidates: Int32Array,
  score: (row: number) => number,
  appeal?: User['appeal'],
): DenseColumn {
  const { catalogue, factors, rows, isTrained } = published;
  if (!isTrained) return undefined;
  // Scores for clicks are ratios.
  const logOdds = (value: number): number => (factors.feedback === 'ratings' ? value : Math.asinh(value / SMALL_SCORE));
  const count = factors.items.length + 1;
  let average: number | undefined;
  return columnOver(published, candidates, (number) =>
    number === catalogue.size || isKnown(published, number)
      ? logOdds(score(rows[number]) + (appeal?.(number) ?? 0))
      : (average ??= sumOver(count, (row) => logOdds(score(row))) / count),
  );
}

function columnOver({ catalogue }: Published, candidates: Int32Array, value: (number: number) => number): Float32Array {
  noteWork(5 * candidates.length);
  const column = zeros(Float32Array, catalogue.size + 1);
  for (let i = 0; i < candidates.length; i++) column[candidates[i]] = value(candidates[i]);
  return column;
}

// In the next two, an item without the field counts by the words of its title, so that it is not left behind.

function describedAlike({ published: { catalogue }, candidates, events, lately, usual }: Context): DenseColumn {
  return descriptionLikeness(catalogue, candidates, events.numbers, lately, usual);
}

function vectorsAlike({ published: { catalogue }, candidates, own, lately, usual, user }: Context): DenseColumn {
  return vectorLikeness(catalogue, candidates, own, lately, usual, user.described);
}

// The next two have loops of their own, since a call for each candidate would take longer than its arithmetic.

function difference({ candidates, published }: Context, a: DenseColumn, b: DenseColumn): DenseColumn {
  if (!a || !b || a === b) return undefined;
  noteWork(candidates.length);
  const column = zeros(Float32Array, a.length);
  for (let i = 0; i < candidates.length; i++) column[candidates[i]] = a[candidates[i]] - b[candidates[i]];
  for (let number = published.catalogue.size + 1; number < a.length; number++) column[number] = a[number] - b[number];
  return column;
}

/** Popularity, times how long the history is. */
function experience({ candidates, popularity, length }: Context): DenseColumn {
  noteWork(candidates.length);
  const [logs] = popularity.logs;
  const column = zeros(Float32Array, logs.length);
  for (let i = 0; i < candidates.length; i++) column[candidates[i]] = length * logs[candidates[i]];
  return column;
}

/** The cosine between this visit and an earlier one, as sets of items. A history knows each item's last two visits. */
function overlapOf({ ages, earlierAges }: TimedEvents, start: number): Context['overlap'] {
  noteWork(20 * ages.length);
  const [sizes, shared]: Record<number, number>[] = [{}, {}];
  for (let i = 0; i < ages.length; i++) {
    const counts = i < start ? sizes : shared;
    const day = Math.round(i < start ? ages[i] : earlierAges[i]);
    if (day < Infinity) counts[day] = (counts[day] ?? 0) + 1;
  }
  return (ageDays) => {
    const day = Math.round(ageDays);
    return shared[day] / Math.sqrt(((sizes[day] ?? 0) + shared[day]) * (ages.length - start)) || 0;
  };
}

/** The log of how much likelier the user's factors make each item. A model of ratings holds it as a log already. */
function affinity({ published: { catalogue, factors, rows }, user, candidates }: Context): DenseColumn {
  const { itemFactors, itemScales, popularity } = factors.ranking;
  const { userFactors } = user.model.solve();
  if (!userFactors.some(Boolean)) return undefined;
  const [column, isLog] = [zeros(Float32Array, catalogue.size + 1), factors.feedback === 'ratings'];
  const count = Math.min(itemScales.length, factors.items.length);
  const rank = userFactors.length;
  noteWork(candidates.length);
  for (let i = 0; i < candidates.length; i++) {
    const row = rows[candidates[i]];
    if (row >= count) continue;
    noteWork(10 + rank);
    let score = 0;
    for (let k = 0; k < rank; k++) score += userFactors[k] * itemFactors[row * rank + k];
    score *= itemScales[row];
    column[candidates[i]] = isLog ? score : Math.log(Math.max(LEAST_RATIO, 1 + score / (popularity[row] || 1)));
  }
  return column;
}

function predictedValue({ published: { factors, rows }, user, each }: Context): DenseColumn {
  const { valueWeight } = factors.ranking;
  return valueWeight ? each((number) => valueWeight * user.model.value(rows[number], user.taste)) : undefined;
}
