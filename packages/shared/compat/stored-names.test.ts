import { expect, test } from 'vitest';
import { fromStored, toStored } from './stored-names.js';

const names = { a: 'x', inner: { $: 'y', b: 'z' }, empty: { c: 'w' }, absent: 'v' };
const memory = { a: Float64Array.of(1), inner: { b: 2, a: 3 }, empty: null, other: 4 };
const stored = { x: Float64Array.of(1), y: { z: 2, a: 3 }, empty: null, other: 4 };

test('only the listed fields change their names, and only where they are listed', () => {
  expect(toStored(memory, names as never)).toStrictEqual(stored);
  expect(fromStored(stored, names as never)).toStrictEqual(memory);
});
