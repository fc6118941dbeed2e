import { expect, test, vi } from 'vitest';
import { alternativesIn } from '@hushrec/shared/internal/queries/live/alternatives.js';
import { publicUniform, total } from '@hushrec/shared/math';
import { LIVE_QUERIES } from '@hushrec/shared/queries';
import { Ranker, SIGNALS } from '@hushrec/shared/ranking';
import { eventsOf, itemsOf, Site } from './support/direct-site.js';

const [ITEMS, ROUNDS, VISITS] = [5000, 10, 200];
const site = new Site(itemsOf(ITEMS));
const [query] = site.server.status.plan.rounds[0].queries;
/** Zipf's law. */
const rates = Array.from({ length: ITEMS }, (_, number) => 1 / (number + 1));

function modelWith(coefficients: Record<string, number>, salt: number) {
  const { live } = site.published;
  const [longest, ...rest] = live.popularity.logs.map((logs) => new Float32Array(logs.length));
  longest.set(rates.map(Math.log));
  const popularity = { ...live.popularity, logs: [longest, ...rest] };
  return { ...site.published, live: { ...live, coefficients, salt, popularity } };
}

/** Of visitors who each choose one item by its rate, for which the right coefficient is 1. */
function meanGradient(coefficient: number, change?: (alternatives: any) => void) {
  const [random, all] = [publicUniform('choices'), total(rates)];
  let sum = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const published = modelWith({ popularity: coefficient }, 7919 * round * ITEMS);
    change?.(alternativesIn(published));
    for (let visit = 0; visit < VISITS; visit++) {
      let left = random() * all;
      const number = rates.findIndex((rate) => (left -= rate) <= 0);
      const events = eventsOf(published, { now: [published.catalogue.id(number)] });
      const { values, direction } = LIVE_QUERIES.blend.contribute(published, events, query);
      sum += values[0] * direction[0];
    }
  }
  return sum / (ROUNDS * VISITS);
}

test('a sampled gradient points to the true coefficient, but not if the chances of the sample are ignored', () => {
  // Three standard errors: one visit's gradient has a deviation of about 0.55.
  const TOLERANCE = 0.04;
  expect(Math.abs(meanGradient(1))).toBeLessThan(TOLERANCE);
  expect(meanGradient(0.8)).toBeGreaterThan(2 * TOLERANCE);
  expect(meanGradient(1.2)).toBeLessThan(-2 * TOLERANCE);
  expect(meanGradient(1, ({ logChances }) => void logChances!.fill(0))).not.toBeCloseTo(0, 1);
});

test('a gradient ranks a part of a large catalogue, with each of the visitor’s own items once', () => {
  const published = modelWith({ popularity: 1, used: 1 }, 1);
  const { numbers, isSampled } = alternativesIn(published);
  const outside = [...published.catalogue.listed].filter((number) => !isSampled(number)).slice(0, 3);
  const [a, b, c] = outside.map((number) => published.catalogue.id(number));
  const events = eventsOf(published, { earlier: [a, b], now: [published.catalogue.id(numbers[0]), c, 'unknown', a] });
  const columns = vi.spyOn(Ranker.prototype, 'columns');
  const { values } = LIVE_QUERIES.blend.contribute(published, events, query);
  const { candidates } = columns.mock.contexts[0] as Ranker;
  columns.mockRestore();

  expect(numbers.length).toBeLessThan(ITEMS / 4);
  expect([...candidates].sort()).toEqual([...numbers, ...outside].sort());
  expect(values[Object.keys(SIGNALS).indexOf('used')]).toBeGreaterThan(0);
});
