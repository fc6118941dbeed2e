import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eigen, mapSpectrum } from './eigen.js';
import { hadamardEntry, hadamardTransform } from './hadamard.js';
import { hashText } from './hash.js';
import { cholesky, normalise, solveCholesky } from './linear.js';
import { gram, multiply, sumOver, tabulate } from './matrix.js';
import { publicNormals } from './public-random.js';
import { topPositions } from './search.js';
import { asTable, cross, mapTable, product, transposed } from './table.js';

const closeTo = (values) => Array.from(values, (value: number) => expect.closeTo(value, 8));
const positiveDefinite = gram(publicNormals('matrix', 60), 6);

test('a Cholesky solve inverts the product', () => {
  const x = publicNormals('x', 6);
  const solved = solveCholesky(cholesky(positiveDefinite.slice(), 6), multiply(positiveDefinite, x, 6));
  expect([...solved]).toEqual(closeTo(x));
});

test('eigenvalues come largest first, and a square root by them squares back', () => {
  expect([...eigen([2, 1, 1, 2], 2).values]).toEqual(closeTo([3, 1]));
  const root = mapSpectrum(positiveDefinite, 6, Math.sqrt);
  expect([...multiply(root, root, 6)]).toEqual(closeTo(positiveDefinite));
});

test('the fast Hadamard transform equals the matrix product', () => {
  const x = publicNormals('x', 64);
  const slow = tabulate(64, (row) => sumOver(64, (column) => hadamardEntry(row, column) * x[column]));
  expect([...hadamardTransform(x.slice())]).toEqual(closeTo(slow));
});

test.each([1e-320, 1, 1e300])('normalising survives entries of size %d', (size) => {
  const values = Float64Array.of(3 * size, 4 * size);
  normalise(values);
  expect([...values]).toEqual(closeTo([0.6, 0.8]));
});

test('the top positions are those of a full sort', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 0, max: 9 }), { size: 'medium' }), fc.nat(12), (scores, count) => {
      expect(topPositions(scores, count)).toEqual(
        [...scores.keys()].sort((a, b) => scores[b] - scores[a]).slice(0, count),
      );
    }),
  );
});

test('the hash that devices and servers share does not change', () => {
  expect(['', 'sku-42', 'é'].map(hashText)).toMatchInlineSnapshot(`
    [
      2872998923,
      3395678997,
      3136788073,
    ]
  `);
});

test('blocked products equal plain ones, whatever is left over at the edges', () => {
  const sides = fc.integer({ min: 1, max: 8 });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 140 }), sides, sides, (rows, inner, columns) => {
      const [a, b, c] = [
        [rows, inner],
        [inner, columns],
        [rows, columns],
      ].map(([height, width], name) => asTable(publicNormals(String(name), height * width), width));
      expect(product(a, b).values).toEqual(multiply(a.values, b.values, inner));
      const weights = publicNormals('weights', rows);
      const weighted = transposed(mapTable(a, (value, row) => weights[row] * value));
      expect(cross(a, c, weights).values).toEqual(multiply(weighted.values, c.values, rows));
    }),
  );
});
