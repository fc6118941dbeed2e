import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { type Histories } from '@hushrec/data';
import { FEEDBACKS } from '@hushrec/shared/parameters';
import { syntheticDataset } from './population.js';

const itemsOf = ({ starts, items }: Histories, user: number) => [...items.subarray(starts[user], starts[user + 1])];
const sum = (values: Iterable<number>) => [...values].reduce((total, value) => total + value, 0);

describe('a synthetic population', () => {
  const { train, test, catalogue, userIds } = syntheticDataset({ users: 5000, feedback: 'ratings', seed: 1 });

  it('depends on the seed alone', () => {
    const make = (seed: number) => syntheticDataset({ users: 50, feedback: 'counts', seed });
    expect(make(1)).toEqual(make(1));
    expect([...make(1).train.items]).not.toEqual([...make(2).train.items]);
  });

  it('has uneven histories of about 30 events, a tenth of them held out', () => {
    const lengths = userIds
      .map((_, user) => itemsOf(train, user).length + itemsOf(test, user).length)
      .sort((a, b) => a - b);
    expect(Math.abs(sum(lengths) / 5000 - 30)).toBeLessThan(2);
    expect(lengths[4500]).toBeGreaterThan(5 * lengths[500]);
    expect(test.items.length / sum(lengths)).toBeCloseTo(0.1, 2);
  });

  it('gives a tenth of the items over a third of the events', () => {
    const counts = catalogue.map(() => 0);
    for (const item of train.items) counts[item]++;
    expect(counts).toHaveLength(500);
    expect(sum(counts.sort((a, b) => b - a).slice(0, 50))).toBeGreaterThan(train.items.length / 3);
  });

  it('rates in whole stars, in memory that threads share', () => {
    expect([...new Set(train.values)].sort()).toEqual([1, 2, 3, 4, 5]);
    for (const array of Object.values(train)) expect(array.buffer).toBeInstanceOf(SharedArrayBuffer);
  });

  it('has tastes that follow the tags, in what users pick and in how they rate', () => {
    const isAlike = (a: number, b: number) => catalogue[a].tags!.some((tag) => catalogue[b].tags!.includes(tag));
    const gaps = { alike: [] as number[], unlike: [] as number[] };
    let alikeByChance = 0;
    for (let user = 0; user < 5000; user++) {
      for (let at = train.starts[user] + 1; at < train.starts[user + 1]; at++) {
        const gap = (train.values[at] - train.values[at - 1]) ** 2;
        gaps[isAlike(train.items[at], train.items[at - 1]) ? 'alike' : 'unlike'].push(gap);
        alikeByChance += Number(isAlike(train.items[at], train.items[(at + 5000) % train.items.length]));
      }
    }
    expect(gaps.alike.length).toBeGreaterThan(1.2 * alikeByChance);
    expect(sum(gaps.alike) / gaps.alike.length).toBeLessThan((0.95 * sum(gaps.unlike)) / gaps.unlike.length);
  });

  it('never repeats an item for a user or leaves the scale, at any size', () => {
    const sizes = { users: fc.integer({ min: 1, max: 30 }), items: fc.integer({ min: 4, max: 300 }) };
    const options = fc.record({ ...sizes, feedback: fc.constantFrom(...FEEDBACKS), seed: fc.nat() });
    fc.assert(
      fc.property(options, (drawn) => {
        const data = syntheticDataset({ ...drawn, scale: { low: 0.5, high: 10 } });
        for (let user = 0; user < drawn.users; user++) {
          const seen = [...itemsOf(data.train, user), ...itemsOf(data.test, user)];
          expect(new Set(seen.filter((item) => item < drawn.items)).size).toBe(seen.length);
        }
        const high = drawn.feedback === 'counts' ? Infinity : data.scale.high;
        expect(data.train.values.every((value) => value >= 0.5 && value <= high)).toBe(true);
      }),
    );
  });

  it('gives 300,000 items a title each', () => {
    const large = syntheticDataset({ users: 100, items: 300_000, feedback: 'clicks', seed: 1 });
    expect(new Set(large.catalogue.map(({ title }) => title)).size).toBe(300_000);
  });

  it('refuses a population of no users', () => {
    expect(() => syntheticDataset({ users: 0, feedback: 'ratings', seed: 1 })).toThrow('number of users');
  });
});
