import type { Table } from '../../../../math/table.js';
import type { Estimate, Query } from '../../../../privacy/query.js';
import type { Slopes } from '../../../../queries/steps/slopes.js';
import type { Population } from '../../../../queries/steps/summary.js';
import type { Audience } from '../../../ratings/audience.js';
import type { Tastes } from '../../../ratings/fit.js';
import type { Items } from '../../../ratings/items.js';
import type { Linearization } from '../../../ratings/linearization.js';
import type { Run } from '../../contract.js';

/** What the noisy sums have shown so far. */
export interface Learned {
  population: Population;
  items: Items;
  /** The prior variance of a user's taste for item features. */
  spread: number;
  slopes: Slopes;
  audience: Audience;
  tastes: Tastes;
  /** Where factors have rounds of their own, their sums are here and `tastes` holds the biases alone. */
  factorTastes?: Tastes;
  /** The first count of the items, while a second is still to come. */
  firstCount?: Estimate | null;
}

/** With it, what the round's devices were given, which is needed to read their answers. */
export interface RatingsMemory extends Learned {
  embeddings: Table;
  linearization: Linearization;
}

/** One step's noisy sum, and what it was an answer to. */
export interface Answer {
  run: Run;
  query: Query;
  estimate: Estimate;
}

/** Gives what the answer changes. The first round's steps find in the memory only what those before them put there. */
export type RatingsUpdate = (memory: RatingsMemory, answer: Answer) => Partial<Learned>;
