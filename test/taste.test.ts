import { describe, expect, test } from 'vitest';
import { requestOf, View } from '@hushrec/client-sdk/internal';
import { learnCoefficients, startCoefficients } from '@hushrec/shared/internal/training/live/coefficients.js';
import { publicUniform } from '@hushrec/shared/math';
import { DEFAULT_EVENT_WEIGHTS } from '@hushrec/shared/parameters';
import { SIGNALS } from '@hushrec/shared/ranking';
import { PRODUCTS } from '../examples/shop/catalogue.js';
import { habitsOf } from '../examples/shop/habits.js';
import { Site } from './support/direct-site.js';

/** The SDK's list for a visitor who has just opened these items. */
function listOf({ published }: Site, opened: string[], options = {}, by?: string[]): string[] {
  const entries = opened.map((item, time) => ({ item, time, clicks: 1 }));
  const settings = { published, eventWeights: DEFAULT_EVENT_WEIGHTS, fallbackItems: [], decay: 1, now: () => 10 };
  return new View(entries, settings).list({ ...requestOf(options), by }).map(({ item }) => item);
}

test('after many rounds of the example shop, three knives bring knives, and a stranger sees none', () => {
  let shopper = 0;
  const site = new Site(PRODUCTS).play(15, 100, () => {
    const nextVisit = habitsOf(shopper++);
    const opened = () => nextVisit().map(([item]) => item);
    return { earlier: shopper % 2 ? opened() : [], now: opened() };
  });
  const knives = (list: string[]) => list.filter((item) => item.startsWith('knife'));
  const three = ['knife-1', 'knife-2', 'knife-3'];
  expect(knives(listOf(site, three, { count: 3 }))).toHaveLength(3);
  // As the example's home page asks.
  expect(knives(listOf(site, three, { count: 2, variety: 0.1 }))).toHaveLength(2);
  expect(knives(listOf(site, [], { count: 12 }))).toEqual([]);
});

test('after many rounds, red, blue and green headphones bring gold headphones before a green kettle', () => {
  // Each colour is much rarer than each kind.
  const colours = 'red blue green gold black white grey pink brown silver purple orange'.split(' ');
  const kinds = ['headphones', 'kettle', 'lamp'];
  const titles = kinds.flatMap((kind) => colours.map((colour) => `${colour} ${kind}`));
  const site = new Site(titles.map((title, i) => ({ id: `${(i * 7) % titles.length} ${title}`, title })));
  const idOf = (title: string) => site.catalogue.find((item) => item.title === title)!.id;
  // Three shoppers in four keep to a kind, and the fourth to a colour.
  site.play(12, 100, () => {
    const word = site.pick(4) ? kinds[site.pick(kinds.length)] : colours[site.pick(colours.length)];
    const liked = titles.filter((title) => title.includes(word));
    return { now: Array.from({ length: 4 }, () => idOf(liked[site.pick(liked.length)])) };
  });
  const three = ['red headphones', 'blue headphones', 'green headphones'].map(idOf);
  const among = ['gold headphones', 'green kettle'].map(idOf);
  expect({
    recommend: listOf(site, three, { among }),
    basket: listOf(site, [], { among, basket: three }),
    similar: listOf(site, [], { among }, three),
  }).toEqual({ recommend: among, basket: among, similar: among });
});

describe('the coefficients', () => {
  const signals = Object.values(SIGNALS);
  const SMALL = { noise: 0.04, reports: 100 };
  const BUSY = { noise: 0.013, reports: 300 };

  /** Each signal's distance from its start, in its steps, where the gradient falls by `slope` for each step towards `best`. */
  function learned(releases: number, site: typeof SMALL, slope: number, best: number, from = startCoefficients()) {
    const random = publicUniform('gradients');
    const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    let coefficients = from;
    const moved = () => signals.map(({ start, step }, k) => (coefficients[k].value - start) / step);
    for (let release = 0; release < releases; release++) {
      const mean = Float64Array.from(moved(), (steps) => slope * (best - steps) + site.noise * normal());
      coefficients = learnCoefficients(coefficients, { ...site, mean });
    }
    const error = Math.sqrt(moved().reduce((sum, steps) => sum + (steps - best) ** 2, 0) / signals.length);
    return { coefficients, moved: moved(), error };
  }

  test("follow a small site's gradient from the third release, though no release is significant alone", () => {
    const { moved } = learned(3, SMALL, 0.02, 2);
    expect(moved.filter((steps) => steps > 0.1).length).toBeGreaterThan(0.7 * signals.length);
  });

  test.each([0.03, 0.1, 0.6])('cover four steps in ten releases of 300 reports, at a slope of %f', (slope) => {
    expect(learned(10, BUSY, slope, 4).error).toBeLessThan(0.5);
  });

  test.each([SMALL, BUSY, { noise: 0.3, reports: 300 }])('stay near their start on noise of $noise alone', (site) => {
    expect(learned(3000, site, 0, 0).error).toBeLessThan(1);
  });

  test('settle, and still follow a site that changes after a thousand releases', () => {
    const { coefficients, error } = learned(1000, BUSY, 0.06, 1);
    expect(error).toBeLessThan(0.1);
    expect(learned(10, BUSY, 0.06, -2, coefficients).error).toBeLessThan(0.5);
  });

  test('go on from what an earlier release stored', () => {
    const stored: any = signals.map(({ start, step }) => ({
      value: start + 3 * step,
      pooled: 40,
      precision: 900,
      squares: 0.1,
    }));
    expect(learned(2, BUSY, 0.06, 3, stored).error).toBeLessThan(0.3);
  });
});
