export const SHAPES = ['ball', 'box', 'category'] as const;

/** What a recipe asks every device for: a matrix of `rows` x `width` numbers within a bound. */
export interface Query {
  rows: number;
  width: number;
  /** The most rows that one device may fill. It fixes the size of a sparse report. */
  maxRows: number;
  /** What `bound` limits: the L2 norm (ball), each entry (box), or the sum of absolute entries (category). */
  shape: (typeof SHAPES)[number];
  bound: number;
  /** This query's part of the plan's budget or, where devices answer only once, of the population. */
  share: number;
}

/**
 * One device's answer: row `rows[i]` of the matrix is `values[i]` x `direction`, and other rows are zero.
 * A recipe need not respect the query's limits. The trust mode enforces them on whatever it is given.
 */
export interface Contribution {
  rows: Int32Array;
  values: Float64Array;
  direction: Float64Array;
  /** Set where the rows are not items. It only affects how the user's log shows them. */
  abstract?: boolean;
  /** The same where only the rows below this one are items. */
  itemRows?: number;
}

/** The noisy sum of a query's contributions, divided by the number of reports so that turnout does not scale it. */
export interface Estimate {
  mean: Float64Array;
  /** The standard deviation of the privacy noise on each entry of `mean`. */
  noise: number;
  reports: number;
  /** Under local hashing the noise is a count's, and grows with it: an entry's variance gains about this times its mean. */
  dispersion?: number;
}

export function cellsOf(query: Query): number {
  return query.rows * query.width;
}

/** The radius of the smallest L2 ball that holds every allowed contribution. */
export function radiusOf(query: Query): number {
  return query.shape === 'box' ? query.bound * Math.sqrt(query.maxRows * query.width) : query.bound;
}
