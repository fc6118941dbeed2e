import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FormatError, pack } from '../encoding/packing.js';
import { decodePairs, encodePairs, MOST_PAIRS, type Pair } from './pairs-file.js';

const SIZE = 40;
const pair = fc
  .tuple(fc.nat(SIZE - 1), fc.nat(SIZE - 1), fc.double({ min: 0.01, max: 1e4, noNaN: true }))
  .filter(([a, b]) => a !== b);
const pairs = fc.uniqueArray(pair, { selector: ([a, b]) => Math.min(a, b) * SIZE + Math.max(a, b) });

test('each pair comes back from both of its items, with its strength to a tenth', () => {
  fc.assert(
    fc.property(pairs, (given: Pair[]) => {
      const { starts, numbers, chances, totals } = decodePairs(encodePairs(given), SIZE);
      expect(numbers).toHaveLength(2 * given.length);
      for (const [a, b, strength] of given.flatMap(([x, y, own]) => [
        [x, y, own],
        [y, x, own],
      ])) {
        const place = starts[a] + numbers.subarray(starts[a], starts[a + 1]).indexOf(b);
        expect(numbers[place]).toBe(b);
        expect(Math.abs(Math.log((chances[place] * totals[a]) / strength))).toBeLessThan(0.1);
      }
    }),
  );
});

test('any other columns are refused, or give neighbours within the catalogue whose chances are below 1', () => {
  const column = fc.array(fc.oneof({ weight: 20, arbitrary: fc.integer({ min: -3, max: 20 }) }, fc.jsonValue()), {
    maxLength: 3,
  });
  fc.assert(
    fc.property(fc.array(column, { minLength: 2, maxLength: 4 }), (columns) => {
      let read;
      try {
        read = decodePairs(pack({ version: 1, columns }), SIZE);
      } catch (error) {
        if (error instanceof FormatError) return;
        throw error;
      }
      expect(read.numbers.every((number) => number >= 0 && number < SIZE)).toBe(true);
      expect(read.chances.every((chance) => chance > 0 && chance < 1)).toBe(true);
    }),
    { numRuns: 500 },
  );
});

test('a file with more pairs than the limit is refused', () => {
  const file = (length: number) => pack({ version: 1, columns: [0, 1, 0].map((value) => Array(length).fill(value)) });
  expect(decodePairs(file(MOST_PAIRS), 2 * MOST_PAIRS).numbers).toHaveLength(2 * MOST_PAIRS);
  expect(() => decodePairs(file(MOST_PAIRS + 1), 2 * MOST_PAIRS)).toThrow(FormatError);
});
