import type { Contribution, Query } from '../privacy/query.js';
import type { Mechanism } from '../privacy/terms.js';

/** Every query of `auto` is a unit ball. Devices scale what they send to suit it. */
export function unitQuery(rows: number, width: number, share: number, maxRows = MAX_ROWS_SENT): Query {
  return { rows, width, maxRows: Math.min(rows, maxRows), shape: 'ball', bound: 1, share };
}

export interface RecipeQuery extends Query {
  /** The rows that the recipe works with, where devices project them down to `rows`. */
  projectedFrom?: number;
  /** The local mechanism that this query needs, whatever the rest of the plan uses. */
  mechanism?: Mechanism;
}

/** The direction of a query with one number for each row. */
export const SCALAR = Float64Array.of(1);

/** A contribution with one number in each of the first rows. */
export function denseContribution(values: Float64Array, direction: Float64Array = SCALAR): Contribution {
  return { rows: new Int32Array(values.length).map((_, row) => row), values, direction, abstract: true };
}

/** With this many rows, a sealed `central` report stays under 4 KB. */
export const MAX_ROWS_SENT = 940;
/** With this many cells in a round, a report that holds every cell stays under 300 KB. */
export const MAX_ROUND_CELLS = 49_500;

/** The answer of an empty history, to any query. */
export const NOTHING: Contribution = {
  rows: new Int32Array(0),
  values: new Float64Array(0),
  direction: new Float64Array(0),
};

/**
 * Never fails: a device that fell silent on some histories would give those histories away. An empty history answers
 * zero whatever the model, since the sensitivity is a contribution's distance from that answer.
 */
export function guarded(
  queries: unknown[],
  { values }: { values: ArrayLike<unknown> },
  answer: () => Contribution[],
): Contribution[] {
  try {
    const contributions = values.length > 0 ? answer() : [];
    return queries.map((_, index) => contributions[index] ?? NOTHING);
  } catch {
    return queries.map(() => NOTHING);
  }
}
