import { noteWork } from '../math/interrupt.js';
import { normalise } from '../math/linear.js';
import { strengthOf } from '../ranking/affinity.js';
import type { Events, Model } from '../parameters/model.js';

/**
 * A unit vector over the events: each one's strength times its item's published weight, within the first `limit` rows.
 * It is all zero if fewer than `fewest` events count, since one item alone says nothing of what goes with what.
 */
export function profileOf(model: Model, { rows, values }: Events, limit: number, fewest = 1): Float64Array {
  const { weights } = model.hints;
  const profile = new Float64Array(rows.length);
  let counted = 0;
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] >= limit) continue;
    profile[i] = strengthOf(model, values[i]) * (weights ? weights[rows[i]] : 1);
    counted++;
  }
  normalise(counted < fewest ? profile.fill(0) : profile);
  return profile;
}

/** The sum of the matrix's `rows`, each times its weight. */
export function combineRows(
  matrix: Float32Array,
  width: number,
  rows: Int32Array,
  weights: Float64Array,
): Float64Array {
  const sum = new Float64Array(width);
  for (let i = 0; i < rows.length; i++) {
    noteWork(width);
    if (weights[i] !== 0) for (let k = 0; k < width; k++) sum[k] += weights[i] * matrix[rows[i] * width + k];
  }
  return sum;
}
