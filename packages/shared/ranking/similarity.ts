import { dot } from '../math/linear.js';
import { sumOver, tabulate } from '../math/matrix.js';
import { orderOf, type Published } from '../parameters/published.js';
import { type Described, vectorLikeness } from './described.js';
import { descriptionLikeness, likenessTo } from './likeness.js';
import type { Scores } from './ranker.js';
import { liftFrom } from './together.js';
import { vectorIndex } from './vectors.js';

/** Shared words are certain, where factors are noisy, so a cosine of words counts as much as this many of factors. */
const WORDS_AGAINST_FACTORS = 2;
/** A short vector is mostly noise that was shrunk, so this part of the target's squared length is added to its own. */
const SHRINKAGE = 0.3;
/** Between items that are about as alike, the better known one is the safer suggestion. */
const POPULARITY_BONUS = { size: 0.03, ranks: 20 };

/** A pair that makes an item some 20 times as likely, in logs, counts as much as the same words. */
const TELLING_LIFT = 3;

/** A description knows better than a title, and a vector better than both. Each leaves this part to what it overrules. */
const OVERRULED = { description: 0.15, vector: 0.04 };

type Similarity = (number: number) => number;

/** The scores of a list of similar items. Undefined if nothing can tell. */
export function similarScores(
  published: Published,
  candidates: Int32Array,
  numbers: number[],
  described?: Described,
): Scores | undefined {
  const { catalogue, factors, live, rows, isTrained } = published;
  const similarity = similarityTo(published, candidates, numbers, described);
  if (!similarity) return undefined;
  const isRanked = isTrained && factors.ranking.popularity.length > 0;
  const ranks = live ? orderOf({ ...published, live }).ranks : isRanked ? rows : undefined;
  const scores = new Float64Array(catalogue.size + 1).fill(-Infinity);
  // The nearest vectors differ by little, so beside them popularity only breaks ties.
  const hasVector = numbers.some((number) => vectorIndex(catalogue)?.gains[number] || described?.vectors.has(number));
  const size = POPULARITY_BONUS.size * (hasVector ? OVERRULED.vector : 1);
  for (const number of candidates) {
    const bonus = ranks ? -size * Math.log1p(ranks[number] / POPULARITY_BONUS.ranks) : 0;
    scores[number] = WORDS_AGAINST_FACTORS * similarity(number) + bonus;
  }
  return scores;
}

/** How alike each candidate is to these items, by who uses it, what it is used with, how it is rated and what it says. Saying the same gives 1. */
export function similarityTo(
  published: Published,
  candidates: Int32Array,
  numbers: number[],
  described?: Described,
): Similarity | undefined {
  const { catalogue, factors, rows, isTrained } = published;
  const { features, width, items, ranking } = factors;
  const ones = Array(numbers.length).fill(1);
  let words = likenessTo(catalogue, candidates, numbers, ones, described);
  const overrule = (better: Float32Array | undefined, part: number): void => {
    if (better) for (const number of candidates) better[number] += part * ((words?.[number] ?? 0) - better[number]);
    words = better ?? words;
  };
  overrule(descriptionLikeness(catalogue, candidates, numbers, ones, words), OVERRULED.description);
  overrule(vectorLikeness(catalogue, candidates, numbers, ones, words, described), OVERRULED.vector);
  const own = isTrained ? numbers.map((number) => rows[number]) : [];
  // The first feature is the same for every item.
  const byRatings = cosines(features, width, 1, items.length, own);
  const byUse = cosines(ranking.itemFactors, ranking.correlations.length, 0, ranking.itemScales.length, own);
  const lift = liftFrom(published, candidates, numbers);
  if (!words && !byRatings && !byUse && !lift) return undefined;
  return (number) =>
    (words?.[number] ?? 0) +
    (lift?.[number] ?? 0) / TELLING_LIFT +
    ((byRatings?.(rows[number]) ?? 0) + (byUse?.(rows[number]) ?? 0)) / WORDS_AGAINST_FACTORS;
}

/** Each row's cosine with the mean of the `own` rows. */
function cosines(
  matrix: Float32Array,
  width: number,
  skip: number,
  rows: number,
  own: number[],
): Similarity | undefined {
  const known = own.filter((row) => row < rows);
  const mean = tabulate(
    Math.max(width - skip, 0),
    (k) => sumOver(known.length, (i) => matrix[known[i] * width + skip + k]) / known.length,
  );
  const size = dot(mean, mean);
  if (!(size > 0)) return undefined;
  return (row) => {
    if (row >= rows) return 0;
    let [product, squares] = [0, SHRINKAGE * size];
    for (let k = 0, cell = row * width + skip; k < mean.length; k++, cell++) {
      product += mean[k] * matrix[cell];
      squares += matrix[cell] ** 2;
    }
    return product / Math.sqrt(size * squares);
  };
}
