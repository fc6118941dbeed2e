import type { Feedback } from '@hushrec/shared/parameters';
import type { Histories } from './dataset.js';

/** The share of events held out when no test file is given. */
export const TEST_SHARE: Record<Feedback, number> = { ratings: 0.1, clicks: 0.2, counts: 0.2 };

/** Empty histories of the given lengths, in memory that worker threads can read without a copy. */
export function allocateHistories(lengths: Uint32Array): Histories {
  const starts = sharedPositions(lengths.length + 1);
  for (let user = 0; user < lengths.length; user++) starts[user + 1] = starts[user] + lengths[user];
  const events = starts[lengths.length];
  return {
    starts,
    items: new Int32Array(new SharedArrayBuffer(events * Int32Array.BYTES_PER_ELEMENT)),
    values: new Float64Array(new SharedArrayBuffer(events * Float64Array.BYTES_PER_ELEMENT)),
  };
}

export function sharedPositions(length: number): Uint32Array {
  return new Uint32Array(new SharedArrayBuffer(length * Uint32Array.BYTES_PER_ELEMENT));
}
