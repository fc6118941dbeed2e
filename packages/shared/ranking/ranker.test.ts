import fc from 'fast-check';
import { expect, test } from 'vitest';
import { catalogueOf } from '../catalogue/snapshot.js';
import { publicUniform } from '../math/public-random.js';
import { blankModel } from '../parameters/model.js';
import { publishedOf } from '../parameters/published.js';
import { Ranker } from './ranker.js';
import { SIGNALS } from './signals.js';

const SIZE = 40;
const random = publicUniform('ranker');
const numbers = (length: number) => Float32Array.from({ length }, () => random() - 0.3);
const catalogue = catalogueOf(
  Array.from({ length: SIZE }, (_, i) => ({
    id: `sku-${i}`,
    title: `kind${i % 4} colour${i % 7}`,
    numbers: { price: i % 9 },
    hasLeft: i === 5,
  })),
);
const blank = blankModel('clicks', { low: 0, high: 1 }, ['sku-9', 'sku-2', 'sku-30']);
const ranking = { ...blank.ranking, head: 3, itemFactors: numbers(6), correlations: Float32Array.of(0.3, 0.2) };
const ones = Float32Array.of(1, 1, 1);
const factors = { ...blank, rounds: 1, ranking: { ...ranking, itemScales: ones, popularity: ones } };
const live: any = {
  popularity: { logs: [0, 1, 2].map(() => numbers(SIZE + 1)), newness: numbers(SIZE + 1) },
  coefficients: Object.fromEntries(Object.keys(SIGNALS).map((name) => [name, 1 + random()])),
};

test.each([
  ['live', publishedOf({ catalogue, factors, live })],
  ['scheduled', publishedOf({ catalogue, factors })],
])("a %s item's score does not depend on which other items are candidates", (_, published) => {
  const some = (most: number) => fc.uniqueArray(fc.nat(SIZE - 1), { maxLength: most });
  fc.assert(
    fc.property(some(12), some(8), (used, chosen) => {
      const column = (value: (i: number) => number) => Float64Array.from(used, (__, i) => value(i));
      const events = {
        numbers: Int32Array.from(used),
        keys: Uint32Array.from(used),
        values: column(() => 1),
        ages: column((i) => (i < used.length / 2 ? 9 : 0)),
        visits: column((i) => 1 + (i % 2)),
        earlierAges: column((i) => (i % 2 ? 20 : Infinity)),
        firstNew: 0,
      };
      const candidates = Int32Array.from(chosen.filter((number) => number !== 5));
      const all = new Ranker(published, events).scores();
      // A few candidates' words are summed in another order, which rounds differently.
      const expected = Array.from(all, (score, n) => expect.closeTo(candidates.includes(n) ? score : -Infinity, 4));
      expect([...new Ranker(published, events, candidates).scores()]).toEqual(expected);
      expect([...all.keys()].filter((number) => !Number.isFinite(all[number]))).toEqual([5, SIZE]);
    }),
  );
});
