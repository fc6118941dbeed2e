import { describe, expect, test } from 'vitest';
import { learnHistory, partsFrom } from '@hushrec/aggregator';
import { requestOf, View } from '@hushrec/client-sdk/internal';
import { decodeWholeModel, partsOfWhole } from '@hushrec/shared/compat';
import { publicUniform, seededBytes } from '@hushrec/shared/math';
import { DEFAULT_EVENT_WEIGHTS, encodeModel, orderOf, publishedOf } from '@hushrec/shared/parameters';
import { FileStore, liveTaskOf, MAX_LIVE_REPORT_BYTES, openLiveRound, reportBytes } from '@hushrec/shared/protocol';
import { queryNames } from '@hushrec/shared/queries';
import { startMemory } from '@hushrec/shared/training';
import { CLICKS, itemsOf, Site } from './support/direct-site.js';

// All items are equally popular and have no words. Items go together if their numbers are a multiple of 20 apart.
const ITEMS = itemsOf(60);
const kinOf = (item: number) => [20, 40].map((step) => `i${(item + step) % 60}`).sort();
const together = (pick: (count: number) => number) => {
  const first = pick(60);
  return { now: [`i${first}`, kinOf(first)[pick(2)]] };
};

function viewOf(published, history: string[] = []) {
  const entries = history.map((item, i) => ({ item, clicks: 1, time: i }));
  return new View(entries, {
    published,
    eventWeights: DEFAULT_EVENT_WEIGHTS,
    fallbackItems: [],
    decay: 1,
    now: () => 9,
  });
}
const idsOf = (view: View, options, by?) =>
  view
    .list({ ...requestOf({ count: 2, ...options }), by })
    .map(({ item }) => item)
    .sort();
/** Of the 60 items, how many bring both of their kin and nothing else. */
const found = (list: (item: string) => string[]) => ITEMS.filter(({ id }, i) => `${list(id)}` === `${kinOf(i)}`).length;
const shareOf = ({ published, queries }: Site, name: string) =>
  queries[published.live.queries.indexOf(name)]?.share ?? 0;

describe('after two rounds', () => {
  const site = new Site(ITEMS);
  const { published } = site.play(2, 1000, () => together((count) => site.pick(count)));
  const without = { ...published, live: { ...published.live, pairs: undefined } };

  test.each([
    ['recommend', (model, item) => idsOf(viewOf(model, [item]), {})],
    ['similar', (model, item) => idsOf(viewOf(model), {}, [item])],
    ['a basket', (model, item) => idsOf(viewOf(model), { basket: [item] })],
  ])('%s brings what goes with an item, and only because of pairs', (_, list) => {
    expect(found((item) => list(published, item))).toBeGreaterThan(55);
    expect(found((item) => list(without, item))).toBeLessThan(3);
  });

  test('the reason for an item is the one that it goes with', () => {
    expect(viewOf(published, ['i3', 'i7', 'i11']).reasons('i27', 3)).toEqual(['i7']);
    expect(viewOf(without, ['i3', 'i7', 'i11']).reasons('i27', 3)).toEqual([]);
  });

  test('pairs follow their items through a new catalogue, and an item that has left is in none', () => {
    const other = new Site(
      [...ITEMS.toReversed().filter(({ id }) => id !== 'i20'), ...itemsOf(9, 60)],
      CLICKS,
      published,
    );
    expect(other.list(2, { now: ['i1'] }).sort()).toEqual(kinOf(1));
    expect(other.list(1, { now: ['i0'] })).toEqual(['i40']);
  });
});

test('under split, a report with pairs and its proof fits a closing page, whatever the catalogue', () => {
  for (const items of [1, 217, 20_000]) {
    const site = new Site(itemsOf(items), { ...CLICKS, trust: 'split', proofs: true });
    const [round] = site.server.status.plan.rounds;
    expect([round.proof, shareOf(site, 'pairs') > 0]).toEqual(['pine40', true]);
    expect(reportBytes('split', round)).toBeLessThanOrEqual(MAX_LIVE_REPORT_BYTES);
  }
});

test("ranking with a later model leaves an earlier one's order ready, so that a report's time cannot show it", () => {
  const { published } = new Site(ITEMS);
  const order = orderOf(published);
  expect(orderOf({ ...published, live: { ...published.live, salt: published.live.salt + 1 } })).not.toBe(order);
  expect(orderOf(published)).toBe(order);
});

test('a device that gets the model as one file still answers the pairs, and none are asked beside an earlier replica', () => {
  const site = new Site(ITEMS);
  const { live } = publishedOf(partsOfWhole(decodeWholeModel(encodeModel(site.model))));
  expect(queryNames(live!, site.queries)).toEqual(['popularity', 'blend', 'pairs', 'quality']);
  const terms = { seed: '00', createdAt: 0, asksPairs: false };
  const { parts } = openLiveRound(CLICKS, startMemory(liveTaskOf(CLICKS)), ITEMS, terms, new FileStore());
  expect(parts.live!.queries).toEqual(['popularity', 'blend', 'quality']);
});

test('a file of past orders teaches pairs, even if its people have long histories', () => {
  const random = publicUniform('orders');
  const pick = (count: number) => Math.floor(random() * count);
  const histories = Array.from({ length: 1500 }, () =>
    Array.from({ length: 10 }, (_, order) =>
      together(pick).now.map((item) => ({ item, value: 1, day: 3 * order })),
    ).flat(),
  );
  const published = publishedOf(partsFrom(learnHistory(CLICKS, ITEMS, histories, seededBytes('noise')).model));
  expect(published.live?.pairs).toBeDefined();
  expect(found((item) => idsOf(viewOf(published), {}, [item]))).toBeGreaterThan(45);
});

describe('the budget goes where it pays', () => {
  test('pairs keep their share where items go together, and lose it where they do not, until a later trial', () => {
    const [related, unrelated] = [new Site(ITEMS), new Site(ITEMS)];
    const random = () => ({ now: [`i${unrelated.pick(60)}`, `i${unrelated.pick(60)}`] });
    related.play(2, 2000, () => together((count) => related.pick(count)));
    unrelated.play(2, 2000, random);
    expect([shareOf(related, 'pairs'), shareOf(unrelated, 'pairs')]).toEqual([0.75, 0]);
    expect(shareOf(unrelated.play(1, 8100, random), 'pairs')).toBe(0.75);
  });

  test('a site with too few visits gives pairs nothing after its first round', () => {
    const site = new Site(ITEMS);
    site.play(1, 20, () => together((count) => site.pick(count)));
    expect(site.published.live.queries).toEqual(['popularity', 'blend', 'quality']);
  });

  test('short visits are not asked about factors, and long ones not about pairs', () => {
    const asked = [3, 30].map((length) => {
      const site = new Site(itemsOf(200));
      const visit = () => ({ now: Array.from({ length }, () => `i${site.pick(200)}`) });
      return site.play(2, 600, visit).published.live.queries.filter((name) => /pairs|directions/.test(name));
    });
    expect(asked).toEqual([['pairs'], ['directions']]);
  });

  test('where a few passing hits fill every list, popularity keeps the budget', () => {
    const site = new Site(itemsOf(200));
    for (let day = 0; day < 5; day++)
      site.play(1, 400, () => ({ now: [0, 1].map(() => `i${4 * day + site.pick(12)}`) }));
    expect(shareOf(site, 'pairs')).toBe(0);
  });
});
