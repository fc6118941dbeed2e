import { likenessTo } from '../catalogue/words.js';
import { noteWork } from '../math/interrupt.js';
import type { Live } from '../parameters/model.js';
import { type Column, type DenseColumn, difference, scaled, type SparseColumn } from './blend.js';
import { closenessTo, type Scales, scalesOf } from './closeness.js';
import { interestOf, type LiveEvents, visitStart } from './history.js';
import type { UserModel } from './user-model.js';

/** What signals are computed from. */
interface Context {
  live: Live;
  user: UserModel;
  taste: Float64Array;
  /** Likeness of words to the whole history. */
  usual: DenseColumn;
  /** The same to this visit, where each event makes the earlier ones count `decay` as much. */
  likeVisit(decay: number): DenseColumn;
  /** For each item that was used before this visit, a number from its visits and the days since the last of them. */
  repeats(value: (visits: number, ageDays: number, row: number) => number): Column;
  /** Closeness to the user's items, the latest above all, on the items' numbers or in the order of their ids. */
  near(kind: keyof Scales): Column;
  /** The log of the history's length over a typical one. */
  length: number;
  /** How much the visit of so many days ago has in common with this one, from 0 to 1. */
  overlap(ageDays: number): number;
}

export interface Signal {
  /** The weight before anything is learned. */
  start: number;
  /** How far one round may move the weight. It is also the unit in which devices send its gradient. */
  step: number;
  column(context: Context): Column;
}

/** At this decay the latest two or three items stand for what the user is looking at now. */
const LATEST_DECAY = 0.6;
/** For closeness, the latest five items of this visit count as much as some 150 others. */
const NEAR = { decay: 0.8, ever: 0.03 };
/** A history's length is taken as log((entries + least) / typical), which is about 0 for a regular's. */
const LENGTH = { least: 5, typical: 30 };
/** Between a weekly shop and a yearly one. */
const REPEAT_HALF_LIFE_DAYS = 60;
/** However a user leans, an item keeps about this part of its chance. */
const LEAST_RATIO = 0.2;

/**
 * An item's score is the weighted sum of these: its log-odds of being used next. Models and gradients go by position,
 * so a new signal goes last. Signals that would be nearly equal are given as differences, which keeps their gradients
 * apart, and lets first visits teach the weights that a later visit needs.
 */
export const SIGNALS = {
  popularity: { start: 0.9, step: 0.15, column: ({ live }) => live.popularity[0] },
  season: { start: 0.5, step: 0.25, column: ({ live }) => live.popularity[1] },
  trend: { start: 0.3, step: 0.25, column: ({ live }) => live.popularity[2] },
  newness: { start: 0, step: 0.7, column: ({ live }) => live.newness },
  words: { start: 4.5, step: 1, column: ({ usual }) => usual },
  visitWords: { start: 3, step: 1, column: ({ likeVisit, usual }) => difference(likeVisit(1), usual) },
  latestWords: { start: 2, step: 1, column: ({ likeVisit }) => difference(likeVisit(LATEST_DECAY), likeVisit(1)) },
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
  experience: { start: -0.1, step: 0.1, column: ({ live, length }) => scaled(live.popularity[0], length) },
  usedAmongMany: { start: 0, step: 0.5, column: ({ repeats, length }) => repeats(() => length) },
  usedWords: { start: 0, step: 3, column: ({ repeats, usual }) => repeats((_, __, row) => usual?.[row] ?? 0) },
  usedWith: { start: 1.5, step: 1.5, column: ({ repeats, overlap }) => repeats((_, ageDays) => overlap(ageDays)) },
} satisfies Record<string, Signal>;

/** Every signal's column. `user` holds the same events, and `decay` is its own. */
export function signalsOf(live: Live, user: UserModel, events: LiveEvents, taste: Float64Array, decay = 1): Column[] {
  const { rows, values, ages, visits, earlierAges } = events;
  const start = visitStart(events);
  const faded = (first: number, fading: number): Float64Array =>
    values.map((value, i) => (i < first ? 0 : interestOf(user.model, value) * fading ** (rows.length - 1 - i)));
  const like = (first: number, fading: number): DenseColumn => likenessTo(live, rows, faded(first, fading));
  const ever = faded(0, decay);
  const lately = faded(start, NEAR.decay).map((weight, i) => weight + NEAR.ever * ever[i]);
  const usual = likenessTo(live, rows, ever);
  // On a first visit, the visit is the whole history.
  const toVisit: Record<number, DenseColumn> = start === 0 ? { 1: usual } : {};
  const context: Context = {
    live,
    user,
    taste,
    usual,
    length: Math.log((rows.length + LENGTH.least) / LENGTH.typical),
    near: (kind) => closenessTo(scalesOf(user.model, live)[kind], rows, lately),
    overlap: overlapOf(events, start),
    likeVisit: (fading) => (toVisit[fading] ??= like(start, fading * decay)),
    repeats(value) {
      noteWork(20 * rows.length);
      const column: SparseColumn = { rows: [], values: [] };
      for (let i = 0; i < rows.length; i++) {
        const count = i < start ? visits[i] : visits[i] - 1;
        if (!(count > 0 && rows[i] < live.details.length)) continue;
        column.rows.push(rows[i]);
        column.values.push(value(count, i < start ? ages[i] : earlierAges[i], rows[i]));
      }
      return column;
    },
  };
  return Object.values<Signal>(SIGNALS).map((signal) => signal.column(context));
}

/** The cosine between this visit and an earlier one, as sets of items. A history knows each item's last two visits. */
function overlapOf({ ages, earlierAges }: LiveEvents, start: number): Context['overlap'] {
  noteWork(20 * ages.length);
  const [sizes, shared]: Record<number, number>[] = [{}, {}];
  ages.forEach((age, i) => {
    const [counts, day] = i < start ? [sizes, Math.round(age)] : [shared, Math.round(earlierAges[i])];
    counts[day] = (counts[day] ?? 0) + 1;
  });
  return (ageDays) => {
    const day = Math.round(ageDays);
    return shared[day] / Math.sqrt(((sizes[day] ?? 0) + shared[day]) * (ages.length - start)) || 0;
  };
}

/** The log of how much likelier the user's factors make each item. A model of ratings holds it as a log already. */
function affinity({ user }: Context): Column {
  const { feedback, ranking } = user.model;
  const { userFactors } = user.solve();
  if (!userFactors.some(Boolean)) return undefined;
  const column = ranking.itemScales.slice(0, user.model.items.length);
  const { itemFactors, popularity } = ranking;
  for (let row = 0, cell = 0; row < column.length; row++) {
    noteWork(10 + userFactors.length);
    let affinityScore = 0;
    for (let k = 0; k < userFactors.length; k++) affinityScore += userFactors[k] * itemFactors[cell++];
    affinityScore *= column[row];
    column[row] =
      feedback === 'ratings'
        ? affinityScore
        : Math.log(Math.max(LEAST_RATIO, 1 + affinityScore / (popularity[row] || 1)));
  }
  return column;
}

function predictedValue({ user, taste }: Context): Column {
  const { ranking, offsets } = user.model;
  return ranking.valueWeight ? offsets.map((_, row) => ranking.valueWeight * user.value(row, taste)) : undefined;
}
