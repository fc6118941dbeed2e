import { describe, expect, test } from 'vitest';
import { pack } from '@hushrec/shared/encoding';
import { isFiniteModel } from '@hushrec/shared/internal/parameters/model.js';
import { blankModel, decodeModel, encodeModel, publishedOf, rowFinder } from '@hushrec/shared/parameters';
import { Ranker, SIGNALS, topRows } from '@hushrec/shared/ranking';
import { CLICKS, eventsOf, itemsOf, Site } from './support/direct-site.js';

/** A third of the visits go to the hit. */
const withHit = (site: Site, hit: string) => () => ({
  now: [site.random() < 1 / 3 ? hit : site.catalogue[site.pick(site.catalogue.length)].id],
});

/** Each visitor uses even items only or odd items only, and low numbers more often. Long visits teach the factors. */
function twoTastes() {
  const site = new Site(itemsOf(120));
  const visitor = (side = site.pick(2)) => ({
    now: Array.from({ length: 24 }, () => `i${2 * Math.floor(60 * site.random() ** 2) + side}`),
  });
  return { site: site.play(8, 400, visitor), visitor };
}
const oddPart = (items: string[]) => items.filter((item) => Number(item.slice(1)) % 2 === 1).length / items.length;
const ODD_HISTORY = { earlier: ['i1', 'i3', 'i5', 'i7', 'i9', 'i11'], now: [] };

describe('popularity', () => {
  test('finds a hit in one round, and its successor within three', () => {
    const site = new Site(itemsOf(300));
    expect(site.play(1, 200, withHit(site, 'i77')).list(1)).toEqual(['i77']);
    site.play(10, 200, withHit(site, 'i77'));
    expect(site.play(3, 200, withHit(site, 'i150')).list(1)).toEqual(['i150']);
  });

  test('counts an item in the round in which it joins', () => {
    const site = new Site(itemsOf(50));
    site.relist(itemsOf(80));
    expect(site.play(1, 200, withHit(site, 'i70')).list(1)).toEqual(['i70']);
  });

  test('finds a hit among more items than there are cells', () => {
    const site = new Site(itemsOf(12_000), { ...CLICKS, trust: 'split', proofs: true });
    expect(site.queries[0].rows).toBeLessThan(8000);
    expect(site.play(2, 200, withHit(site, 'i11900')).list(1)).toEqual(['i11900']);
  });

  test('remembers an item that leaves and comes back', () => {
    const site = new Site(itemsOf(100));
    site.play(3, 200, withHit(site, 'i99'));
    site.catalogue = itemsOf(99);
    site.play(3, 200, withHit(site, 'i0'));
    site.catalogue = itemsOf(100);
    expect(site.play(1, 0, withHit(site, 'i0')).list(2)).toContain('i99');
  });

  test('gets sooner releases and the whole budget where hits come and go', () => {
    const [still, moving] = [twoTastes().site, new Site(itemsOf(300))];
    for (let hit = 0; hit < 4; hit++) moving.play(3, 400, withHit(moving, `i${hit}`));
    expect(moving.enough).toBeLessThan(still.enough / 2);
    expect([moving, still].map(({ published }) => published.live.queries)).toEqual([
      ['popularity', 'blend', 'quality'],
      ['popularity', 'blend', 'directions', 'calibration', 'quality'],
    ]);
  });

  test('learns nothing from noise as large as that of epsilon 0.01', () => {
    const site = new Site(itemsOf(300), { ...CLICKS, epsilon: 0.01 });
    const before = site.list(20);
    expect(site.play(20, 200, withHit(site, 'i77')).list(20)).toEqual(before);
  });

  test('finds neither hits nor tastes in clicks drawn at random', () => {
    const site = new Site(itemsOf(200));
    site.play(8, 400, () => ({ now: Array.from({ length: 8 }, () => `i${site.pick(200)}`) }));
    expect(Math.max(...site.published.live.popularity.logs[0].map(Math.abs))).toBeLessThan(0.1);
    expect(Math.max(...site.published.factors.ranking.correlations)).toBeLessThan(0.03);
  });
});

describe('the blend', () => {
  test.each([
    ['offer things again to a grocer', 1],
    ['offer nothing twice to a cinema', -1],
  ])('learns to %s, from visits of one item', (_, sign) => {
    const site = new Site(itemsOf(30));
    site.play(6, 300, () => {
      const [first, offset] = [site.pick(30), site.pick(10)];
      const item = (step: number) => `i${(first + step) % 30}`;
      return { earlier: Array.from({ length: 10 }, (__, i) => item(i)), now: [item(sign > 0 ? offset : 10 + offset)] };
    });
    expect(sign * site.coefficientOf('used')).toBeGreaterThan(1);
  });
});

describe('factors', () => {
  test('tell two tastes apart, also for a device that knows nothing of the blend', () => {
    const { site } = twoTastes();
    expect(oddPart(site.list(10, ODD_HISTORY))).toBe(1);
    const model = decodeModel(encodeModel(site.model));
    const events = {
      ...eventsOf(site.published, ODD_HISTORY),
      rows: Int32Array.from(ODD_HISTORY.earlier, rowFinder(model)),
    };
    expect(oddPart(topRows(model, events, 10).map((row) => model.items[row]))).toBeGreaterThanOrEqual(0.8);
  });

  test.each(['live', 'scheduled'])('and popularity carry over from a %s model', (kind) => {
    const { site: old, visitor } = twoTastes();
    const inherited = kind === 'live' ? old.published : publishedOf({ factors: decodeModel(encodeModel(old.model)) });
    const site = new Site(old.catalogue, CLICKS, inherited);
    const shared = (list: string[]) => list.filter((item) => old.list(10, ODD_HISTORY).includes(item)).length;
    // A scheduled model has neither the blend's coefficients nor pairs.
    const least = kind === 'live' ? 9 : 7;
    expect(shared(site.list(10, ODD_HISTORY))).toBeGreaterThanOrEqual(least);
    expect(shared(site.play(3, 20, visitor).list(10, ODD_HISTORY))).toBeGreaterThanOrEqual(least - 1);
    expect(oddPart(site.list(10, ODD_HISTORY))).toBeGreaterThanOrEqual(0.9);
  });

  test('of a model that ranks by predicted value are kept until live evidence replaces them', () => {
    const old = blankModel('clicks', CLICKS.scale, ['i7', 'i3']);
    old.offsets.set([0.4, 0.2]);
    const site = new Site(itemsOf(20), CLICKS, publishedOf({ factors: { ...old, rounds: 1 } }));
    expect(site.play(5, 0, withHit(site, 'i1')).list(2)).toEqual(['i7', 'i3']);
    expect(site.play(12, 1000, withHit(site, 'i1')).list(1)).toEqual(['i1']);
    expect(site.published.factors.ranking.valueWeight).toBe(0);
  });
});

test('the memory stops growing while items keep joining and leaving', () => {
  const site = new Site(itemsOf(50));
  const sizes = Array.from({ length: 100 }, (_, round) => {
    site.relist(itemsOf(50, 1000 + 30 * round));
    return pack(site.play(1, 30, withHit(site, site.catalogue[20].id)).server.memory).length;
  });
  expect(sizes[99]).toBeLessThan(1.05 * sizes[72]);
  expect(isFiniteModel(site.model)).toBe(true);
});

describe('closeness', () => {
  const priced = itemsOf(400).map((item, i) => ({ ...item, numbers: i % 50 ? { price: (i * 37) % 400 } : undefined }));
  const byPrice = priced.filter(({ numbers }) => numbers).sort((a, b) => a.numbers!.price - b.numbers!.price);
  const byId = priced.toSorted((a, b) => (a.id < b.id ? -1 : 1));

  test.each([
    ['numbers', 'ids', byPrice],
    ['ids', 'numbers', byId],
  ] as const)('in %s is learned where visits keep to a range, and in %s is not', (used, unused, order) => {
    const site = new Site(priced);
    const range = (first: number) => order.slice(first, first + 40).map(({ id }) => id);
    const visitor = { now: range(100).filter((_, i) => i % 10 === 5) };
    const inRange = () => site.list(10, visitor).filter((item) => range(100).includes(item)).length;
    expect(inRange()).toBeLessThan(5);
    site.play(5, 200, () => {
      const near = range(site.pick(order.length - 40));
      return { now: Array.from({ length: 6 }, () => near[site.pick(40)]) };
    });
    expect(inRange()).toBeGreaterThan(7);
    expect(site.coefficientOf(used)).toBeGreaterThan(3 * Math.abs(site.coefficientOf(unused)));
  });
});

test('an item that was bought with those of this visit ranks above one from another visit of the same age', () => {
  const { published } = new Site(itemsOf(30));
  // Items 0 and 4 were bought together, as were 1 and 5. Now one of 4 and 5 is bought again.
  const scoresWith = (again: number) => {
    const events = {
      ...eventsOf(published, { earlier: ['i0', 'i1'], now: [`i${again}`] }),
      ages: Float64Array.of(21, 20, 0),
      visits: Float64Array.of(1, 1, 2),
      earlierAges: Float64Array.of(Infinity, Infinity, again === 4 ? 21 : 20),
    };
    return new Ranker(published, events).scores();
  };
  const [withFour, withFive] = [4, 5].map(scoresWith);
  expect([withFour[0] - withFour[1], withFive[1] - withFive[0]].map(Math.sign)).toEqual([1, 1]);
});

test.each([
  [['i0', 'i1', 'i2', 'i3'], Math.sqrt(3 / 4)],
  [['i0', 'i1', 'i2'], 1],
])('a visit that repeats three items of %s overlaps with it by %f', (earlier, overlap) => {
  const { published } = new Site(itemsOf(30));
  const events = eventsOf(published, { earlier, now: ['i0', 'i1', 'i2'] });
  const columns = new Ranker(published, events).columns();
  expect(columns[Object.keys(SIGNALS).indexOf('usedWith')].values[0]).toBeCloseTo(overlap);
});

test("before anything is learned, a regular's earlier items rank above others that are as much like them", () => {
  const { published } = new Site(itemsOf(200).map((item, i) => ({ ...item, title: `kind${i % 2} own${i}` })));
  const events = eventsOf(published, { earlier: itemsOf(100).map(({ id }) => id), now: [] });
  const scores = new Ranker(published, events).scores();
  expect(scores[0]).toBeGreaterThan(scores[100]);
});
