import type { GridContribution } from './grid.js';
import type { Query } from './query.js';

/** The same for every history: the direction, then a value for each row or `maxRows` pairs, whichever is shorter. */
export function gridBytes(query: Query): number {
  return 2 * query.width + 2 * Math.min(query.rows, 2 * query.maxRows);
}

/** Writes into `bytes`, which must be zeroed: a value of zero marks an unused place. */
export function writeGrid(query: Query, { rows, values, direction }: GridContribution, bytes: Uint8Array): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  direction.forEach((entry, k) => view.setInt16(2 * k, entry, true));
  const start = 2 * query.width;
  const dense = isDense(query);
  for (let i = 0; i < rows.length; i++) {
    if (values[i] === 0) continue;
    view.setInt16(start + (dense ? 2 * rows[i] : 4 * i), values[i], true);
    if (!dense) view.setUint16(start + 4 * i + 2, rows[i], true);
  }
}

/** With `keepsZeros` the unused places stay, as zeros, so that the time taken does not show how many there are. */
export function readGrid(query: Query, bytes: Uint8Array, keepsZeros = false): GridContribution {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const direction = new Int16Array(query.width);
  for (let k = 0; k < query.width; k++) direction[k] = view.getInt16(2 * k, true);
  const start = 2 * query.width;
  const dense = isDense(query);
  const places = dense ? query.rows : query.maxRows;
  const rows = new Int32Array(places);
  const values = new Int16Array(places);
  let count = 0;
  for (let i = 0; i < places; i++) {
    const value = view.getInt16(start + (dense ? 2 : 4) * i, true);
    if (!keepsZeros && value === 0) continue;
    rows[count] = dense ? i : view.getUint16(start + 4 * i + 2, true);
    values[count++] = value;
  }
  return { rows: rows.subarray(0, count), values: values.subarray(0, count), direction };
}

function isDense(query: Query): boolean {
  return query.rows <= 2 * query.maxRows;
}
