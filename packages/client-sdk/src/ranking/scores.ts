import { likenessTo } from '@hushrec/shared/catalogue';
import { tabulate, total } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';
import { interestOf, type LiveEvents, SIGNALS, visitStart } from '@hushrec/shared/ranking';
import type { Catalogue } from './catalogue.js';
import { similarityTo } from './similarity.js';

/** A score for each place of the catalogue, on the scale of log-odds. */
export type Scores = (place: number) => number;

/** A scheduled model learns no weights for words, so they get the one with which a live blend starts. */
const WORDS_WEIGHT = SIGNALS.words.start;
/** Below this a scheduled model's score for clicks is mostly noise, and may be negative. */
const SMALL_SCORE = 0.02;
/** Between items that are about as alike, the better known one is the safer suggestion. */
const POPULARITY_BONUS = { size: 0.03, rows: 20 };

/** A scheduled model's scores for clicks are ratios. The others are logs already. */
function asLogOdds({ live, feedback }: Model, score: number): number {
  return live || feedback === 'ratings' ? score : Math.asinh(score / SMALL_SCORE);
}

/** An item that the model does not know yet is taken to be an average one. */
export function byPlace(catalogue: Catalogue, ofRow: (row: number) => number): Scores {
  const { trained, rows, listing } = catalogue;
  if (!trained) return () => 0;
  const { model } = trained;
  if (model.live) return ofRow;
  const scores = tabulate(model.items.length + 1, (row) => asLogOdds(model, ofRow(row)));
  const average = total(scores) / scores.length;
  return (place) => (listing && place < rows.length - 1 && !catalogue.isKnown(place) ? average : scores[rows[place]]);
}

/**
 * What a scheduled deployment's catalogue adds to its model: likeness of words to this visit and, for an item that the
 * model does not know, to the whole history. `events` have places for rows.
 */
export function withWords(catalogue: Catalogue, model: Model, events: LiveEvents, scores: Scores): Scores {
  const { listing } = catalogue;
  if (!listing) return scores;
  const [usual, visit] = [0, visitStart(events)].map((first) =>
    likenessTo(
      listing,
      events.rows,
      events.values.map((value, i) => (i < first ? 0 : interestOf(model, value))),
    ),
  );
  return (place) =>
    scores(place) + WORDS_WEIGHT * ((visit?.[place] ?? 0) + (usual && !catalogue.isKnown(place) ? usual[place] : 0));
}

/** Log popularity at the shortest half-life. A scheduled model has only one. */
export function trendingScores(catalogue: Catalogue): Scores {
  const { live, ranking } = catalogue.trained?.model ?? {};
  if (!live) return byPlace(catalogue, (row) => ranking?.popularity[Math.min(row, ranking.popularity.length - 1)] ?? 0);
  const [longest, season, trend] = live.popularity;
  return (place) => longest[place] + season[place] + trend[place];
}

export function similarScores(catalogue: Catalogue, items: string[]): Scores | undefined {
  const similarity = similarityTo(catalogue, items.map(catalogue.placeOf));
  if (!similarity || !catalogue.trained?.model.ranking.popularity.length) return similarity;
  return (place) =>
    similarity(place) - POPULARITY_BONUS.size * Math.log1p(catalogue.rows[place] / POPULARITY_BONUS.rows);
}
