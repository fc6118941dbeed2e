import type { Events, Model } from '../parameters/model.js';
import { MAX_ROWS } from '../privacy/grid-sizes.js';
import type { Contribution, Query } from '../privacy/query.js';
import { MAX_PROJECTION } from './projection.js';
import { MAX_ROWS_SENT, type RecipeQuery } from './query.js';

/** Plans carry these names, so they never change. */
export type StepName =
  | 'summary'
  | 'popularity'
  | 'spread'
  | 'slopes'
  | 'audience'
  | 'taste'
  | 'pairs'
  | 'calibration'
  | 'sketch'
  | 'evaluate'
  | 'dp-als-counts'
  | 'dp-als-items'
  | 'gradient';

/** The most rows and columns that a query may have, and its shape if that is not a ball. */
export type Limits = [rows: number, width: number, shape?: Query['shape']];

/** What a device computes. Whatever reads the sum is a separate export, so that the SDK can leave it out. */
export interface Step {
  /** For each of the step's queries, in order. Later ones may be left out. A device refuses anything larger. */
  limits: Limits[];
  /** One contribution for each query. */
  contribute(model: Model, events: Events, queries: Query[]): Contribution[];
}

/** A constant, and up to 32 factors or public features. */
export const MAX_TERMS = 33;
/** One number for each item. */
export const BY_ITEM: Limits = [MAX_ROWS, 1];

/** Whether a device computes a query of this size. */
export function isWithin(query: RecipeQuery, [mostRows, mostWidth, shape = 'ball']: Limits): boolean {
  const { rows, maxRows, width, projectedFrom } = query;
  if (width > mostWidth || maxRows > rows) return false;
  if (projectedFrom === undefined) return rows <= mostRows && maxRows <= MAX_ROWS_SENT && query.shape === shape;
  const isSmaller = rows < projectedFrom && rows <= MAX_PROJECTION && projectedFrom <= mostRows;
  return isSmaller && query.shape === (shape === 'box' ? 'box' : 'ball');
}
