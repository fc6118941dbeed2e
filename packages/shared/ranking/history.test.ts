import { expect, test } from 'vitest';
import { historyBefore } from './history.js';

test.each([
  ['clicks', [1, 6]],
  ['counts', [4, 6]],
])("with %s, the history before a visit holds nothing of that visit's value", (feedback, values) => {
  // Item 0 is from last week, item 1 from then and from this visit, and item 2 from this visit alone.
  const events = {
    numbers: Int32Array.of(0, 1, 2),
    keys: Uint32Array.of(0, 1, 2),
    values: Float64Array.of(6, 6, 6),
    ages: Float64Array.of(7, 0, 0),
    visits: Float64Array.of(1, 3, 1),
    earlierAges: Float64Array.of(Infinity, 7, Infinity),
    firstNew: 1,
  };
  const before = historyBefore(feedback, events, 1, 0);
  expect([[...before.numbers], [...before.values]]).toEqual([[1, 0], values.map((value) => expect.closeTo(value))]);
});
