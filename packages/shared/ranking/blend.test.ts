import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Live } from '../parameters/model.js';
import { weightedSum } from '../proof/field.js';
import { blend } from './blend.js';

test('a sparse column blends and sums as the dense one with its numbers does', () => {
  const whole = fc.integer({ min: -99, max: 99 });
  const cells = fc.uniqueArray(fc.tuple(fc.nat(19), whole), { selector: ([row]) => row });
  fc.assert(
    fc.property(cells, whole, (given, weight) => {
      const sparse = { rows: given.map(([row]) => row), values: given.map(([, value]) => value) };
      const dense = new Float32Array(20);
      for (const [row, value] of given) dense[row] = value;
      const live = { details: Array(20).fill({}), weights: Float32Array.of(1, weight, 3) } as Live;
      const other = dense.map((_, row) => row);
      const scores = blend(live, [other, sparse, undefined]);
      expect([...scores]).toEqual([...other.map((value, row) => value + weight * dense[row]), 0]);
      expect(weightedSum(sparse, scores)).toBe(weightedSum(dense, scores));
    }),
  );
});
