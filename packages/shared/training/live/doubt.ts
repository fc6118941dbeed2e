import { total } from '../../math/linear.js';
import { reorderer } from './by-id.js';
import type { Popularity } from './popularity.js';

/** An item of which nothing is known may be this many times as popular as the mean one. */
const HOPE = 3;
/** Below this, rates that add up to so little are noise. */
const LEAST_TOTAL_RATE = 0.5;

/**
 * The posterior deviation of each item's rate, as a part of the rate that is published: (1 / hope^2 + 1 / noise^2)^(-1/2),
 * where the noise is what the longest average has left. `logs` has a last row for all other items, and so has the result.
 */
export function doubtOf(
  { items, averages: [{ uses, exposures, variances }] }: Popularity,
  ids: string[],
  logs: Float64Array,
): Float32Array {
  const meanRate = Math.max(total(uses) / total(exposures) || 0, LEAST_TOTAL_RATE / ids.length);
  const precisions = reorderer(
    items,
    ids,
  )(exposures.map((exposure, i) => (meanRate * exposure) ** 2 / variances[i] || 0));
  return Float32Array.from(logs, (log, row) => (HOPE ** -2 + (precisions[row] ?? 0)) ** -0.5 / Math.exp(log));
}
