import { total } from '../../../math/linear.js';
import { mapTable, resized, type Table } from '../../../math/table.js';
import { POPULARITY_POWER } from '../../../parameters/published.js';
import type { Estimate } from '../../../privacy/query.js';
import { RARITY } from '../../../queries/live/directions.js';
import { reorderer } from '../by-id.js';

/** The variance that a report of weight 1 adds to a cell by chance alone. */
const SAMPLING_VARIANCE = 0.001;

/**
 * Faded sums for each item of the head. The mean direction of the devices that use it is its row of `sums` over its
 * exposure, and each entry of that has the variance variances / exposures^2.
 */
export interface Audiences {
  items: string[];
  sums: Table;
  exposures: Float64Array;
  variances: Float64Array;
}

/** For another head and rank. Items and axes that join start at 0. */
export function withHead(before: Audiences, items: string[], rank: number): Audiences {
  const carried = reorderer(before.items, items);
  const { columns, values } = before.sums;
  return {
    items,
    sums: resized({ rows: items.length, columns, values: carried(values, 0, columns) }, items.length, rank),
    exposures: carried(before.exposures),
    variances: carried(before.variances),
  };
}

export function precisionOf({ noise, reports }: Estimate): number {
  return 1 / (noise ** 2 + SAMPLING_VARIANCE / reports);
}

/** How much of a mean report each of the first rows gets, from their published popularity. Its norm is about 1. */
export function propensitiesOf(popularity: Float32Array, rows: number): Float64Array {
  const propensities = Float64Array.from(
    popularity.subarray(0, rows),
    (value) => value ** (1 / POPULARITY_POWER + RARITY),
  );
  const scale = Math.sqrt(rows) / total(propensities);
  return propensities.map((propensity) => scale * propensity);
}

/** A row of the estimate is the item's propensity times its audience's direction, so this is weighted least squares. */
export function learnAudiences(
  before: Audiences,
  popularity: Float32Array,
  estimate: Estimate,
  kept: number,
): Audiences {
  const rank = before.sums.columns;
  const precision = precisionOf(estimate);
  // Where cells are scarce, the round asks about the first rows of the head only.
  const propensities = propensitiesOf(popularity, estimate.mean.length / rank);
  const exposure = (row: number): number => precision * (propensities[row] ?? 0) ** 2;
  return {
    items: before.items,
    sums: mapTable(before.sums, (sum, row, k) =>
      row < propensities.length ? kept * sum + precision * propensities[row] * estimate.mean[row * rank + k] : sum,
    ),
    exposures: before.exposures.map((sum, row) => (row < propensities.length ? kept * sum + exposure(row) : sum)),
    variances: before.variances.map((sum, row) => (row < propensities.length ? kept ** 2 * sum + exposure(row) : sum)),
  };
}
