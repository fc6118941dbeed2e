import { mix } from '../math/hash.js';
import { noteWork } from '../math/interrupt.js';
import { withScratch, zeros } from '../math/scratch.js';
import type { Popularity } from '../parameters/popularity-file.js';
import type { Published } from '../parameters/published.js';
import { factorEvents, type TimedEvents } from './history.js';
import { contextOf, scheduledColumn, type SignalColumn, signalsFor } from './signals.js';
import { type User, UserModel } from './user-model.js';

/** Each is indexed by the catalogue's numbers. What is not a candidate has -Infinity. */
export type Scores = Float64Array;

/** Beside a basket, the user's own history counts this much: enough to break ties, and not to change the subject. */
export const HISTORY_BESIDE_BASKET = 0.1;

/** The three parts of popularity add up to its log at the shortest half-life. */
const TRENDING = [1, 1, 1];

/**
 * Scores items for one history: the candidates, then their signals, then the blend. `select` then applies the rules.
 * Lists, the blend's gradient, the quality score and the studies all rank through it. Its work follows the number of
 * candidates, which are all the listed items unless the caller has fewer.
 */
export class Ranker {
  private readonly user: User;

  constructor(
    readonly published: Published,
    private readonly events: TimedEvents,
    readonly candidates = published.catalogue.listed,
    user?: User,
  ) {
    const model = user?.model ?? new UserModel(published.factors, factorEvents(published, events));
    this.user = user ?? { model, taste: model.solve().mean, decay: 1 };
  }

  /** One for each of `signalsFor(published)`. */
  columns(): SignalColumn[] {
    const context = contextOf(this.published, this.events, this.candidates, this.user);
    return Object.values(signalsFor(this.published)).map((signal) => signal.column(context));
  }

  /** Each candidate's log-odds of being used next. */
  scores(columns?: SignalColumn[]): Scores {
    if (!columns) return withScratch(() => this.scores(this.columns()).slice());
    const { published, candidates, user } = this;
    const coefficients = Object.keys(signalsFor(published)).map((name) => coefficientOf(published, name));
    const scores = blend(published, candidates, columns, coefficients);
    // A scheduled model's scores have it already.
    if (published.live && user.appeal) for (const number of candidates) scores[number] += user.appeal(number);
    return scores;
  }

  /**
   * The scores of a mix of candidates, described items and unknown ones. Where a signal can say nothing of an item, such
   * as the pairs of one that is not held, the item gets the mean odds of the others, so that being held is no advantage.
   */
  scoresOf(numbers: number[]): number[] {
    const { published, user } = this;
    const { size } = published.catalogue;
    const scores = numbers.map(() => 0);
    const add = (coefficient: number, length: number, valueOf: (number: number) => number): void => {
      let [odds, told] = [0, 0];
      const values = numbers.map((number) =>
        number < length && number !== size ? coefficient * valueOf(number) : NaN,
      );
      for (const value of values) {
        if (Number.isNaN(value)) continue;
        odds += Math.exp(value);
        told++;
      }
      const mean = Math.log(odds / told) || 0;
      for (let i = 0; i < values.length; i++) scores[i] += Number.isNaN(values[i]) ? mean : values[i];
    };
    const names = Object.keys(signalsFor(published));
    withScratch(() =>
      this.columns().forEach((column, k) => {
        const coefficient = coefficientOf(published, names[k]);
        const dense = coefficient && column && denseOf(column, user.described?.length ?? size);
        if (dense) add(coefficient, dense.length, (number) => dense[number]);
      }),
    );
    if (published.live && user.appeal) add(1, size, user.appeal);
    return scores;
  }
}

/** A scheduled model learns no coefficients, so it has those with which a blend starts. */
export function coefficientOf(published: Published, signal: string): number {
  return published.live ? (published.live.coefficients[signal] ?? 0) : signalsFor(published)[signal].start;
}

/** Log popularity at the shortest half-life. A scheduled model has only one. */
export function trendingScores(published: Published, candidates = published.catalogue.listed): Scores {
  if (published.live) return blend(published, candidates, published.live.popularity.logs, TRENDING);
  const { popularity } = published.factors.ranking;
  const column = scheduledColumn(published, candidates, (row) => popularity[Math.min(row, popularity.length - 1)] ?? 0);
  return blend(published, candidates, [column], [1]);
}

/**
 * What exploring adds to an item's score: the log of a draw of its popularity, over the published one. This is Thompson
 * sampling (Kawale et al. 2015) from the posterior's upper side, here an exponential, since an item that is never shown
 * is counted too low. One `salt` gives one draw.
 */
export function explorationBonus({ logs, deviations }: Popularity, number: number, salt: number): number {
  const relative = Math.max(0, deviations[number]) / Math.exp(logs[0][number]);
  return Math.log1p(-relative * Math.log((1 + (mix(number ^ salt) >>> 0)) / 2 ** 32));
}

function denseOf(column: NonNullable<SignalColumn>, length: number): Float32Array {
  if (column instanceof Float32Array) return column;
  const dense = zeros(Float32Array, length);
  for (let i = 0; i < column.numbers.length; i++) dense[column.numbers[i]] = column.values[i];
  return dense;
}

function blend(
  { catalogue }: Published,
  candidates: Int32Array,
  columns: SignalColumn[],
  coefficients: number[],
): Scores {
  const scores = zeros(Float64Array, catalogue.size + 1).fill(-Infinity);
  const dense: Float32Array[] = [];
  const factors: number[] = [];
  for (let i = 0; i < candidates.length; i++) scores[candidates[i]] = 0;
  for (let k = 0; k < columns.length; k++) {
    const column = columns[k];
    if (!column || !coefficients[k]) continue;
    if (column instanceof Float32Array) {
      dense.push(column);
      factors.push(coefficients[k]);
    } else {
      noteWork(column.numbers.length);
      for (let i = 0; i < column.numbers.length; i++)
        if (column.numbers[i] < catalogue.size) scores[column.numbers[i]] += coefficients[k] * column.values[i];
    }
  }
  for (let k = 0; k < dense.length; k += 4) addFour(scores, candidates, dense.slice(k, k + 4), factors.slice(k, k + 4));
  return scores;
}

/** Up to four columns in one pass, which takes little longer than a pass for one. */
function addFour(scores: Scores, candidates: Int32Array, columns: Float32Array[], factors: number[]): void {
  noteWork(4 * candidates.length);
  const [a, b = a, c = a, d = a] = columns;
  const [p, q = 0, r = 0, s = 0] = factors;
  for (let i = 0; i < candidates.length; i++) {
    const number = candidates[i];
    scores[number] += p * a[number] + q * b[number] + (r * c[number] + s * d[number]);
  }
}
