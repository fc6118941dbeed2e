import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FIELD_MODULUS as Q } from '../privacy/proof-sizes.js';
import {
  decodeElements,
  encodeElements,
  looseProduct,
  multiply,
  power,
  powersOf,
  reduce,
  weightedSum,
} from './field.js';
import { portableCiphers } from './portable-ciphers.js';
import { finish } from './steps.js';
import { rootsOfUnity, toCoefficients, toValues } from './transform.js';
import { wraparoundResults } from './wraparound.js';
import { Xof } from './xof.js';

const element = fc.oneof(fc.integer({ min: 0, max: Q - 1 }), fc.constantFrom(0, 1, 2 ** 20 - 1, 2 ** 20, Q - 2, Q - 1));
const elements = (length: number) =>
  fc.array(element, { minLength: length, maxLength: length }).map((all) => Float64Array.from(all));
const exact = (value: bigint) => Number(((value % BigInt(Q)) + BigInt(Q)) % BigInt(Q));

test('arithmetic in doubles is that of big integers', () => {
  fc.assert(
    fc.property(
      element,
      element,
      fc.integer({ min: -4000, max: 4000 }),
      fc.integer({ min: -1, max: 1 }),
      (a, b, times, off) => {
        expect(multiply(a, b)).toBe(exact(BigInt(a) * BigInt(b)));
        expect(reduce(times * Q + off)).toBe(exact(BigInt(off)));
      },
    ),
    { numRuns: 3000 },
  );
});

test('a loose product is exact and small, up to the sizes that it allows', () => {
  const upTo = (size: number) =>
    fc.oneof(
      fc.integer({ min: -size, max: size }),
      fc.nat(2 ** 21).map((less) => size - less),
    );
  fc.assert(
    fc.property(upTo(2 ** 44), upTo(2 ** 40), (a, b) => {
      expect(Math.abs(looseProduct(a, b))).toBeLessThan(Q);
      expect(reduce(looseProduct(a, b))).toBe(exact(BigInt(a) * BigInt(b)));
    }),
    { numRuns: 3000 },
  );
});

test('wraparound results are the plain products, for any length and for the largest shares', () => {
  const stream = () => new Xof(portableCiphers, new Uint8Array(32), 1);
  for (const length of [1, 4, 13, 16, 17, 39, 30_001]) {
    const cells = new Float64Array(length).map((_, i) => (i % 3 ? Q - 1 - i : i));
    const plain = stream();
    const expected = new Float64Array(40).map(() => {
      const bytes = plain.bytes(Math.ceil(length / 4));
      return cells.reduce(
        (sum, cell, i) => reduce(sum + [-1, 0, 0, 1][(bytes[i >> 2] >> (2 * (i & 3))) & 3] * cell),
        0,
      );
    });
    expect(finish(wraparoundResults(cells, 40, stream()))).toEqual(expected);
  }
});

test('a long sum of the largest products is exact', () => {
  const large = new Float64Array(20_000).map((_, i) => Q - 2 - (i % 7));
  expect(weightedSum(large, large)).toBe(exact(large.reduce((sum, value) => sum + BigInt(value) ** 2n, 0n)));
});

test('the transform gives the values at the roots of unity, and is undone', () => {
  expect(power(rootsOfUnity(16)[1], 8)).toBe(Q - 1);
  fc.assert(
    fc.property(elements(16), (coefficients) => {
      const values = toValues(coefficients.slice());
      expect(values).toEqual(rootsOfUnity(16).map((root) => weightedSum(powersOf(root, 16), coefficients)));
      expect(toCoefficients(values)).toEqual(coefficients);
    }),
  );
});

test('an element has one encoding', () => {
  fc.assert(fc.property(elements(5), (some) => void expect(decodeElements(encodeElements(some), 5)).toEqual(some)));
  expect(decodeElements(encodeElements(Float64Array.of(1, Q)), 2)).toBeUndefined();
  expect(decodeElements(new Uint8Array(11), 2)).toBeUndefined();
});

test('a stream is the same in whatever pieces it is read', () => {
  const stream = (seed: number) => new Xof(portableCiphers, new Uint8Array(32).fill(seed), 1);
  fc.assert(
    fc.property(fc.nat(255), fc.array(fc.nat(5000), { maxLength: 5 }), (seed, lengths) => {
      const inPieces = stream(seed);
      const pieces = Buffer.concat(lengths.map((length) => inPieces.bytes(length)));
      expect(pieces.equals(stream(seed).bytes(pieces.length))).toBe(true);
    }),
    { numRuns: 30 },
  );
});
