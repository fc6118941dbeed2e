import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readCatalogue } from '../catalogue/catalogue.js';
import { catalogueFiles } from '../catalogue/deltas.js';
import type { CatalogueItem } from '../catalogue/item.js';
import { Column } from '../catalogue/lines.js';
import { catalogueOf, snapshotText } from '../catalogue/snapshot.js';
import { checkVectorLength, packVector, storedDescription, unpackVector } from '../catalogue/stored-fields.js';
import { dot, normalise } from '../math/linear.js';
import { publicNormals } from '../math/public-random.js';
import { topPositions } from '../math/search.js';
import { publishedOf } from '../parameters/published.js';
import { FileStore } from '../protocol/live-round.js';
import { Ranker } from './ranker.js';
import { similarScores } from './similarity.js';
import { vectorTaste } from './vectors.js';

const DAY = 86_400_000;
const NOW = Date.parse('2027-03-10T12:00:00Z');
const catalogueWith = (items: CatalogueItem[]) => catalogueOf(items, snapshotText);

function nearest(items: CatalogueItem[]): string {
  const published = publishedOf({ catalogue: catalogueWith(items) });
  return items[topPositions(similarScores(published, published.catalogue.listed, [0])!, 1, (at) => at > 0)[0]].id;
}

function scoresFor(items: CatalogueItem[], clicked: number[], now = NOW): number[] {
  const all = (value: number) => Float64Array.from(clicked, () => value);
  const [numbers, keys] = [Int32Array.from(clicked), Uint32Array.from(clicked)];
  const events = { numbers, keys, values: all(1), ages: all(0), visits: all(1), earlierAges: all(Infinity) };
  return [
    ...new Ranker(publishedOf({ catalogue: catalogueWith(items) }), { ...events, firstNew: 0, now }).scores(),
  ].slice(0, -1);
}

const STORIES = [
  ['rates', 'Central bank raises rates', 'Interest rose again as policy makers fight inflation.', [9, 1, 0]],
  [
    'flood',
    'River bank raises flood fears',
    'Days of rain have swollen the river, and villages are on alert.',
    [0, 9, 1],
  ],
  ['loans', 'Mortgages get dearer', 'Lenders pass on higher interest to buyers squeezed by inflation.', [8, 0, 2]],
  ['match', 'United win the cup', 'A late goal settled the final.', [1, 1, 9]],
] as const;
const titled = STORIES.map(([id, title]) => ({ id, title }));

describe.each([
  ['descriptions', titled.map((item, i) => ({ ...item, description: STORIES[i][2] }))],
  ['vectors', titled.map((item, i) => ({ ...item, vector: packVector(STORIES[i][3]) }))],
])('%s', (_, stories: CatalogueItem[]) => {
  test('overrule the words of titles in a list of similar items', () => {
    expect([nearest(titled), nearest(stories)]).toEqual(['flood', 'loans']);
  });

  test("raise what is like the user's items", () => {
    const [before, after] = [titled, stories].map((items) => scoresFor(items, [0]));
    expect(after[2] - after[3]).toBeGreaterThan(before[2] - before[3] + 0.3);
  });

  test('leave an item without one to be judged by its title', () => {
    expect(nearest([...stories, { id: 'bare', title: 'Central bank raises rates' }])).toBe('bare');
  });
});

test('a description is not published', () => {
  expect(snapshotText([{ id: 'a', description: 'Policy makers fight inflation' }])).not.toMatch(/inflat|makers/i);
});

describe('the codes of 400 vectors of 96 numbers, of which a few vary most', () => {
  const vectorAt = (at: number) => {
    const vector = publicNormals(`vector ${at}`, 96).map((value, i) => 0.2 + value / Math.sqrt(1 + (i % 48)));
    return (normalise(vector), vector);
  };
  const vectors = Array.from({ length: 400 }, (_, at) => vectorAt(at));
  const items = vectors.map((vector, at) => ({
    id: `sku-${at}`,
    vector: packVector(vector),
    description: `word${at % 9} of ${at}`,
  }));
  const files = new FileStore();
  const catalogue = readCatalogue(catalogueFiles(items, files.save), files);
  const after = (changed: CatalogueItem[]) => readCatalogue(catalogueFiles(changed, files.save, catalogue), files);

  test('keep three in four of the exact nearest', () => {
    let kept = 0;
    for (let at = 0; at < 20; at++) {
      const exact = topPositions(
        Float64Array.from(vectors, (other) => dot(vectors[at], other)),
        11,
      );
      const column = vectorTaste(catalogue, [at], [1])!.ofItems(catalogue.listed);
      kept += topPositions(Float64Array.from(column), 11).filter(
        (other) => other !== at && exact.includes(other),
      ).length;
    }
    expect(kept / 200).toBeGreaterThan(0.75);
  });

  test("score as the model's own vectors do, whichever side those are on", () => {
    const [held, given] = [vectorTaste(catalogue, [0], [1])!, vectorTaste(catalogue, [], [], [[vectors[0], 1]])!];
    const column = held.ofItems(catalogue.listed);
    for (let at = 0; at < 50; at++)
      for (const taste of [held, given]) expect(Math.abs(taste.ofVector(vectors[at])! - column[at])).toBeLessThan(0.1);
    expect([[1, 2], Array(96).fill(0), Array(96).fill(NaN)].map((vector) => held.ofVector(vector))).toEqual(
      Array(3).fill(undefined),
    );
  });

  test('need no new file while nothing changes, and a delta for a new or changed vector', () => {
    expect(after(structuredClone(items)).files).toEqual(catalogue.files);
    const changed = after([...items.with(1, { ...items[1], vector: items[0].vector }), { ...items[0], id: 'twin' }]);
    expect(changed.deltas).toHaveLength(1);
    const column = vectorTaste(changed, [0], [1])!.ofItems(changed.listed);
    expect([column[1], column[400]]).toEqual([column[0], column[0]]);
    expect(changed.line('description', 400)).toBe(changed.line('description', 0));
  });

  test('get a new snapshot when the first vector comes', () => {
    const bare = items.map(({ id }) => ({ id }));
    const before = readCatalogue(catalogueFiles(bare, files.save), files);
    const changed = readCatalogue(catalogueFiles([items[0], ...bare.slice(1)], files.save, before), files);
    expect(vectorTaste(changed, [0], [1])!.ofVector(vectors[0])).toBeCloseTo(1, 0);
  });
});

test('a damaged basis or code gives finite scores or none', () => {
  const line = fc.string({ maxLength: 30 });
  fc.assert(
    fc.property(fc.array(line, { minLength: 1, maxLength: 6 }), fc.tuple(line, line), (basis, codes) => {
      const catalogue = catalogueOf([{ id: 'a' }, { id: 'b' }]);
      for (const [name, lines] of Object.entries({ basis, vector: codes }))
        catalogue.snapshot.columns.set(name, new Column(`${lines.join('\n')}\n`, lines.length));
      expect([...(vectorTaste(catalogue, [0], [1])?.ofItems(catalogue.listed) ?? [])].every(Number.isFinite)).toBe(
        true,
      );
    }),
  );
});

test('a newer item ranks higher, one with no date in between, and a fast clock changes nothing', () => {
  const items = [9, 0.1, undefined, 2].map((days, at) => ({
    id: `story-${at}`,
    published: days === undefined ? undefined : new Date(NOW - days * DAY).toISOString(),
  }));
  const scores = scoresFor(items, []);
  expect(topPositions(Float64Array.from(scores), 4)).toEqual([1, 2, 3, 0]);
  expect(scoresFor(items, [], NOW + 400 * DAY)).toEqual(scores);
  expect(scoresFor([...items, { id: 'typo', published: '2207-01-01' }], []).slice(0, 4)).toEqual(scores);
});

test('a stored vector keeps its direction', () => {
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: -1e6, max: 1e6 }), { minLength: 1 }).filter((given) => given.some(Boolean)),
      (given) => {
        const [sent, stored] = [given, unpackVector(packVector(given))].map((vector) => Float64Array.from(vector));
        [sent, stored].forEach(normalise);
        expect(dot(sent, stored)).toBeGreaterThan(0.999);
      },
    ),
  );
});

test('a long description is cut between words', () => {
  expect(storedDescription('abcdefg\n '.repeat(100))).toBe('abcdefg '.repeat(62).trim());
});

test('a vector of another length is refused, unless it replaces the only one', () => {
  const [short, long] = [2, 3].map((length) => packVector(Array(length).fill(1)));
  const items = [{ id: 'bare' }, { id: 'a', vector: short }];
  expect(() => checkVectorLength({ id: 'b', vector: long }, items)).toThrow(/"b" has 3 numbers, but that of "a" has 2/);
  expect(() => checkVectorLength({ id: 'a', vector: long }, items)).not.toThrow();
});
