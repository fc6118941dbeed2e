import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeWholeModel } from '@hushrec/shared/compat';
import { dot, total } from '@hushrec/shared/math';
import { encodeModel, FEEDBACKS } from '@hushrec/shared/parameters';
import { cellsOf } from '@hushrec/shared/privacy';
import { contributeLive } from '@hushrec/shared/queries';
import { CLICKS, eventsOf, itemsOf, Site } from './support/direct-site.js';

const SCALES = { clicks: CLICKS.scale, counts: { low: 1, high: 1000 }, ratings: { low: 1, high: 5 } };
const taskOf = (feedback) => ({ ...CLICKS, feedback, scale: SCALES[feedback] });
/** The quality query comes on top of the shares and the cells that the recipe divides. */
const recipeQueries = ({ queries, published }: Site) =>
  queries.filter((_, i) => published.live.queries[i] !== 'quality');

describe.each(FEEDBACKS)('for %s', (feedback) => {
  test('an empty history answers every query with zeros', () => {
    const site = new Site(itemsOf(40), taskOf(feedback));
    const { queries, published } = site.play(3, 500, () => ({ now: ['i1', 'i2', `i${site.pick(40)}`] }));
    const answers = contributeLive(published, queries, eventsOf(published, { now: [] }));
    const squares = answers.map(({ values, direction }) => dot(values, values) * dot(direction, direction));
    expect(squares).toEqual(queries.map(() => 0));
  });

  test('any run of catalogues and turnouts gives models that decode, and queries within the limits', () => {
    const round = fc.record({
      first: fc.nat(30),
      items: fc.constantFrom(1, 2, 3, 5, 60),
      reports: fc.constantFrom(0, 1, 2, 500),
    });
    const property = fc.property(
      fc.constantFrom({ trust: 'none', epsilon: Infinity }, { epsilon: 4 }, { epsilon: 0.01 }),
      fc.array(round, { minLength: 4, maxLength: 6 }),
      (budget, rounds) => {
        const site = new Site(itemsOf(1), { ...taskOf(feedback), ...budget });
        for (const { first, items, reports } of rounds) {
          site.relist(itemsOf(items, first));
          expect(decodeWholeModel(encodeModel(site.model)).items).toEqual(site.model.items);
          const { model, published, queries, enough } = site.play(1, reports, () => ({
            now: [`i${site.pick(40)}`, `i${site.pick(40)}`],
          }));
          expect(published.catalogue.listed).toHaveLength(items);
          const whole = decodeWholeModel(encodeModel(model));
          expect(whole.items.length - whole.live!.left.length).toBe(items);
          expect(total(recipeQueries(site).map(({ share }) => share))).toBeCloseTo(1, 9);
          expect(queries.every((query) => query.share > 0 && cellsOf(query) >= 1)).toBe(true);
          expect(enough).toBeGreaterThan(0);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 25 });
  });
});

test('a one-file model whose live fields do not match its items, or pass their limits, is refused', () => {
  const { model } = new Site(itemsOf(3));
  const decodeWith = (change: object) => () =>
    decodeWholeModel(encodeModel({ ...model, live: { ...model.live!, ...change } }));
  expect(decodeWith({ details: [] })).toThrow(/do not match/);
  expect(decodeWith({ newness: new Float32Array(2) })).toThrow(/do not match/);
  expect(decodeWith({ details: [{}, {}, { title: 'x'.repeat(201) }] })).toThrow(/live.details.2.title/);
  expect(decodeWith({ popularity: model.live!.popularity.map((logs) => logs.map(() => NaN)) })).toThrow(/not finite/);
});

test("a number with the name that the model file keeps for its arrays is left out, and the item's other details arrive", () => {
  const { model } = new Site([{ id: 'a', title: 'Tea', tags: ['green'], numbers: { $floats: 1, price: 2.5 } }]);
  expect(decodeWholeModel(encodeModel(model)).live!.details).toEqual([
    { title: 'Tea', tags: ['green'], numbers: { price: 2.5 } },
  ]);
});
