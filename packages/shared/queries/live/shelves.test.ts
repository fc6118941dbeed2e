import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dot } from '../../math/linear.js';
import { GOALS } from '../../parameters/shelves.js';
import { OUTCOMES, shelfLayout, shelvesQuery } from './shelves.js';

const NAMES = ['home', 'basket', 'similar', 'again'];
const answerOf = (shelves, events) =>
  shelvesQuery.contribute({ live: { shelves } } as never, { shelves: events } as never, undefined as never).values;
const tested = (name: string, goal = 'clickRate') => ({
  name,
  valueCap: 100,
  experiment: { id: name, arms: ['a', 'b'], goal },
});
/** Without the amplitudes. */
const outcomesOf = (shelves, events, index = 0, arm = 0) => {
  const { start, amplitudes } = shelfLayout(shelves).cells[index];
  const values = answerOf(shelves, events);
  return amplitudes.slice(0, 4).map((amplitude, k) => +(values[start + OUTCOMES * arm + k] / amplitude).toFixed(6));
};

const anyShelves = fc
  .tuple(...NAMES.map(() => fc.option(fc.constantFrom(...GOALS))))
  .map((goals) => goals.map((goal, i) => (goal ? tested(NAMES[i], goal) : { name: NAMES[i], valueCap: 100 })));
const anyEvents = fc.array(
  fc
    .record({
      kind: fc.constantFrom('shown', 'click', 'purchase'),
      shelf: fc.constantFrom(...NAMES),
      value: fc.nat(300),
      arm: fc.nat(2),
    })
    .map((event) => ({
      ...event,
      experiment: event.shelf,
      value: event.kind === 'purchase' ? event.value : 0,
      isNew: true,
    })),
  { maxLength: 40, size: 'max' },
);

test('no history is longer than the bound, so clipping never changes what an experiment counts', () => {
  fc.assert(
    fc.property(anyShelves, anyEvents, (shelves, events) => {
      const values = answerOf(shelves, events);
      expect(dot(values, values)).toBeLessThanOrEqual(1 + 1e-9);
    }),
  );
});

test("however a visitor's events fall into reports, an experiment's reports add up to one outcome", () => {
  const shelves = [tested('home'), tested('basket', 'value')];
  fc.assert(
    fc.property(anyEvents, fc.nat(40), (events, cut) => {
      const first = answerOf(shelves, events.slice(0, cut));
      const second = answerOf(
        shelves,
        events.map((event, i) => ({ ...event, isNew: i >= cut })),
      );
      answerOf(shelves, events).forEach((whole, cell) => expect(first[cell] + second[cell]).toBeCloseTo(whole, 9));
    }),
  );
});

test('an experiment counts what follows its shelf, any purchase included, in the arm that was shown', () => {
  const events = [
    { kind: 'purchase', value: 90 },
    { kind: 'shown', shelf: 'home', experiment: 'earlier', arm: 0 },
    { kind: 'click', shelf: 'home' },
    { kind: 'shown', shelf: 'home', experiment: 'home', arm: 1 },
    { kind: 'click', shelf: 'basket' },
    { kind: 'purchase', value: 25 },
  ].map((event) => ({ ...event, isNew: true }));
  expect([0, 1].map((arm) => outcomesOf([tested('home')], events, 0, arm))).toEqual([
    [0, 0, 0, 0],
    [1, 0, 1, 0.25],
  ]);
});

test('a plain shelf counts what is new and came from it, up to its cap', () => {
  const shelves = NAMES.slice(0, 2).map((name) => ({ name, valueCap: 100 }));
  const events = [
    { kind: 'click', shelf: 'home', isNew: false },
    { kind: 'shown', shelf: 'home', isNew: true },
    { kind: 'purchase', shelf: 'home', value: 500, isNew: true },
    { kind: 'shown', shelf: 'basket', isNew: true },
    { kind: 'purchase', value: 30, isNew: true },
  ];
  expect([0, 1].map((index) => outcomesOf(shelves, events, index))).toEqual([
    [1, 0, 1, 1],
    [1, 0, 0, 0],
  ]);
});
