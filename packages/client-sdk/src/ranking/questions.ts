import { dot, gram, multiply, tabulate, topPositions } from '@hushrec/shared/math';
import type { Posterior } from './posterior.js';

/** Only the items that the user is likeliest to know are weighed, and for pairs fewer still. */
const CANDIDATES = 200;
const PAIR_CANDIDATES = 20;

/** Rows to ask about, best first, by what the answer should teach times the chance that the user knows the item. */
export function bestQuestions(posterior: Posterior, isOpen: (row: number) => boolean, count: number): number[] {
  const { rows, chances, worth } = survey(posterior, isOpen, Math.max(count, CANDIDATES));
  const values = rows.map(
    (row, i) => (chances[i] * worth(posterior.spread(posterior.features(row)))) / posterior.deviation(row) ** 2,
  );
  return topPositions(values, count).map((i) => rows[i]);
}

/** The two rows whose comparison should teach the most. One with a foregone result teaches little. */
export function bestPair(posterior: Posterior, isOpen: (row: number) => boolean): number[] {
  const { rows, chances, worth } = survey(posterior, isOpen, PAIR_CANDIDATES);
  const pairs = rows.flatMap((_, a) => rows.slice(0, a).map((__, b) => [a, b]));
  const values = pairs.map(([a, b]) => {
    const { push, lead } = posterior.contest(rows[a], rows[b]);
    return chances[a] * chances[b] * worth(push) * Math.exp(-0.36 * lead * lead);
  });
  return pairs[topPositions(values, 1)[0]]?.map((i) => rows[i]) ?? [];
}

/** `worth` is how much a move of the taste changes predictions for the items that the user is likely to meet. */
function survey(
  posterior: Posterior,
  isOpen: (row: number) => boolean,
  count: number,
): { rows: number[]; chances: number[]; worth(move: Float64Array): number } {
  const { userModel } = posterior;
  const { items, width, features } = userModel.model;
  const odds = tabulate(items.length, (row) => Math.exp(userModel.familiarity(row)));
  const moment = gram(features.subarray(0, items.length * width), width, odds);
  const rows = topPositions(
    odds.map((value, row) => (isOpen(row) ? value : NaN)),
    count,
  );
  // A chance cannot pass 1, so it grows more slowly than popularity does.
  return {
    rows,
    chances: rows.map((row) => Math.sqrt(odds[row])),
    worth: (move) => dot(move, multiply(moment, move, width)),
  };
}
