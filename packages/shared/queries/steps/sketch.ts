import { mix } from '../../math/hash.js';
import { normalise } from '../../math/linear.js';
import { SCALAR } from '../query.js';
import { BY_ITEM, type Step } from '../step.js';

/** Each item is counted once in each of this many tables, so that few pairs of items share all their buckets. */
export const TABLES = 3;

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

export function bucketOf(key: number, table: number, rows: number): number {
  const size = Math.floor(rows / TABLES);
  return table * size + (mix(key + Math.imul(table, 0x9e3779b1)) % size);
}
