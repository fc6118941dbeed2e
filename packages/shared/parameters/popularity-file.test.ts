import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FormatError } from '../encoding/packing.js';
import { publicUniform } from '../math/public-random.js';
import { FileStore } from '../protocol/live-round.js';
import { popularityFiles, readPopularity } from './popularity-file.js';

const popularityOf = (size: number, value: (number: number, column: number) => number) => {
  const [a, b, c, newness, deviations] = [0, 1, 2, 3, 4].map((k) =>
    Float32Array.from({ length: size + 1 }, (_, number) => value(number, k)),
  );
  return { logs: [a, b, c], newness, deviations };
};
const columnsOf = ({ logs, newness, deviations }) => [...logs, newness, deviations];
const worst = (a, b, numbers = [...a.newness.keys()]) =>
  Math.max(
    ...columnsOf(a).map((column, k) => Math.max(...numbers.map((i) => Math.abs(column[i] - columnsOf(b)[k][i])))),
  );

test("a small catalogue's popularity comes back exactly, and items that join later get the last value", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 400 }), fc.string(), (size, seed) => {
      const [files, random] = [new FileStore(), publicUniform(seed)];
      const popularity = popularityOf(size, () => 8 * random() - 4);
      const refs = popularityFiles(popularity, files.save);
      const read = readPopularity(refs, files, size + 2);
      expect(worst(popularity, read)).toBeLessThan(1e-3);
      expect(read.logs[0][size + 2]).toBe(read.logs[0][size]);
    }),
    { numRuns: 20 },
  );
});

const SIZE = 10_000;
const zipf = (number: number, column: number) => (column === 0 ? Math.log(1000 / (number + 1)) : 0);

function site() {
  const files = new FileStore();
  const refs = popularityFiles(popularityOf(SIZE, zipf), files.save);
  return { files, refs, first: readPopularity(refs, files, SIZE) };
}

test('a release in which a few items move, and all shift alike, keeps the slow file', () => {
  const { files, refs, first } = site();
  const hits = Array.from({ length: 300 }, (_, i) => 31 * i);
  const next = popularityOf(SIZE, (number, k) => 0.9 * zipf(number, k) - 0.5 + (number % 31 === 0 && k === 2 ? 4 : 0));
  const later = popularityFiles(next, files.save, first.slow);
  expect([later[0], later[1].bytes < 20_000]).toEqual([refs[0], true]);
  const read = readPopularity(later, files, SIZE, first);
  expect(worst(next, read, hits)).toBeLessThan(1e-3);
  expect(worst(next, read)).toBeLessThan(0.05);
});

test('the slow file is replaced once it is too far off, and a recent file fits only its own', () => {
  const { files, refs, first } = site();
  const next = popularityOf(SIZE, (number, k) => zipf((number * 7919) % SIZE, k));
  const later = popularityFiles(next, files.save, first.slow);
  expect(worst(next, readPopularity(later, files, SIZE, first))).toBeLessThan(0.05);
  expect(() => readPopularity([refs[0], later[1]], files, SIZE)).toThrow('does not fit');
  expect(() => readPopularity([later[1]], files, SIZE)).toThrow('does not fit');
  expect(() => readPopularity(later, files, SIZE - 1)).toThrow('does not fit');
});

test('a number that is not finite is refused', () => {
  const files = new FileStore();
  const refs = popularityFiles(
    popularityOf(5, (number) => (number === 5 ? NaN : 0)),
    files.save,
  );
  expect(() => readPopularity(refs, files, 5)).toThrow(FormatError);
});
