import { MAX_ROWS } from '../privacy/grid-sizes.js';
import type { Contribution, Query } from '../privacy/query.js';
import type { Events, Model } from '../parameters/model.js';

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
