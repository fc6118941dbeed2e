import type { CatalogueItem } from '../../../catalogue/item.js';
import { hashText, mix } from '../../../math/hash.js';
import { normalise, total } from '../../../math/linear.js';
import { tabulate } from '../../../math/matrix.js';
import { topPositions } from '../../../math/search.js';
import type { Estimate } from '../../../privacy/query.js';
import { SCALAR } from '../../../queries/query.js';
import { BY_ITEM, type Step } from '../../../queries/step.js';

/** Collisions raise some items, so this many times the shortlist get a second look. */
const CANDIDATES_PER_PLACE = 4;
/** Deviations of noise that are left in a bucket, so that noise is not subtracted from other items. */
const PEEL_MARGIN = 2;

/** Each item is counted once in each of this many tables, so that few pairs of items share all their buckets. */
const TABLES = 3;

/** Counts items by the hashes of their ids, which needs no catalogue on the device. */
export const sketchStep: Step = {
  limits: [BY_ITEM],
  contribute(_, events, [query]) {
    const keys = events.keys.subarray(-Math.floor(query.maxRows / TABLES));
    const rows = new Int32Array(keys.length * TABLES).map((__, i) =>
      bucketOf(keys[Math.floor(i / TABLES)], i % TABLES, query.rows),
    );
    const values = new Float64Array(rows.length).fill(1);
    normalise(values);
    return [{ rows, values, direction: SCALAR, abstract: true }];
  },
};

/**
 * count = min(mean of the item's buckets, lowest bucket + noise), a count-min sketch adapted to noise (ours). It takes
 * items likeliest first, and subtracts each from its buckets so that it does not raise the items that share them.
 */
export function mostUsed(catalogue: CatalogueItem[], { mean, noise }: Estimate, size: number): Float64Array {
  const left = mean.slice();
  const bucketsOf = (item: number): number[] => {
    const key = hashText(catalogue[item].id);
    return Array.from({ length: TABLES }, (_, table) => bucketOf(key, table, mean.length));
  };
  // Collisions only ever raise a bucket, so the lowest is a ceiling, up to noise.
  const countOf = (buckets: number[]): number => {
    const counts = buckets.map((bucket) => left[bucket]);
    return Math.min(total(counts) / TABLES, Math.min(...counts) + noise);
  };
  const first = tabulate(catalogue.length, (item) => countOf(bucketsOf(item)));
  const candidates = topPositions(first, CANDIDATES_PER_PLACE * size);
  const peeled = candidates.map((item) => {
    const buckets = bucketsOf(item);
    const count = countOf(buckets);
    for (const bucket of buckets) left[bucket] -= Math.max(0, count - PEEL_MARGIN * noise);
    return count;
  });
  return Float64Array.from(topPositions(peeled, size), (place) => candidates[place]);
}

function bucketOf(key: number, table: number, rows: number): number {
  const size = Math.floor(rows / TABLES);
  return table * size + (mix(key + Math.imul(table, 0x9e3779b1)) % size);
}
