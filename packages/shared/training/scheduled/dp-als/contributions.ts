import { normalise } from '../../../math/linear.js';
import { tabulate } from '../../../math/matrix.js';
import type { Events } from '../../../parameters/model.js';
import type { Contribution } from '../../../privacy/query.js';
import { SCALAR } from '../../../queries/query.js';

// The paper clips to bounds tuned on the data. Here every contribution is scaled to length 1, which fills its bound
// whatever the history's length or the ratings' spread.

export function unitColumn(
  events: Events,
  sample: number[],
  valueAt: (position: number) => number,
  direction: Float64Array,
): Contribution {
  const values = tabulate(sample.length, (i) => valueAt(sample[i]));
  normalise(values);
  return { rows: new Int32Array(sample.length).map((_, i) => events.rows[sample[i]]), values, direction };
}

export function oneRow(entries: ArrayLike<number>): Contribution {
  return { rows: Int32Array.of(0), values: SCALAR, direction: Float64Array.from(entries), abstract: true };
}
