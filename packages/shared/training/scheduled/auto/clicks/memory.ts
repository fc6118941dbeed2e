import type { Table } from '../../../../math/table.js';
import type { Estimate } from '../../../../privacy/query.js';
import type { RoundOutline } from '../../../../queries/round.js';
import type { Progress, Run } from '../../contract.js';
import type { Factors } from './factors.js';
import type { Sizes } from './outline.js';
import type { Popularity } from './popularity.js';

export interface ClicksMemory {
  /** The catalogue position of each row that the open round asks about, or -1. */
  asked: Float64Array;
  popularity?: Popularity;
  factors?: Factors;
}

/** A round's noisy sum, with the public inputs that every update reads. */
export interface ClicksRound {
  run: Run;
  sizes: Sizes;
  features: Table;
  estimate: Estimate;
  next?: RoundOutline;
}

export type ClicksUpdate = (memory: ClicksMemory, round: ClicksRound) => Progress<ClicksMemory>;
