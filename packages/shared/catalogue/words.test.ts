import { expect, test } from 'vitest';
import type { Live } from '../parameters/model.js';
import { likenessTo } from '../ranking/likeness.js';
import { wordsOf } from './words.js';

test.each([
  ['Red "Retrospot" MUG, red (2-pack)', ['red', 'retrospot', 'mug', '2', 'pack']],
  ['Crème brûlée – à l’ancienne', ['crème', 'brûlée', 'à', 'l', 'ancienne']],
  ['Война и мир', ['война', 'и', 'мир']],
  ['شاي، أخضر', ['شاي', 'أخضر']],
  ['हरी चाय।', ['हरी', 'चाय']],
  ['녹차 세트', ['녹차', '세트']],
  ['有机绿茶、500g', ['有机', '机绿', '绿茶', '500g']],
  ['茶', ['茶']],
])('the title %s has the words %j', (title, words) => {
  expect(wordsOf({ title })).toEqual(words);
});

test('a tag stays whole, and apart from the same word in a title', () => {
  expect(wordsOf({ title: 'tea', tags: ['tea', 'loose leaf'] })).toEqual(['tea', '#tea', '#loose leaf']);
});

const details = ['green tea', 'green cup', 'black tea', 'mint tea', 'spoon', ''].map((title) => ({ title }));
const live = { details } as Live;

test('likeness is a cosine, in which a rare word counts for more than a common one', () => {
  const [itself, byGreen, byTea, , unrelated] = likenessTo(live, [0], [3]) as Float32Array;
  expect(itself).toBeCloseTo(1);
  expect(byGreen).toBeGreaterThan(byTea);
  expect(byTea).toBeGreaterThan(0);
  expect(unrelated).toBe(0);
});

test('items without words, unlisted items and items of no weight are like nothing', () => {
  expect(likenessTo(live, [5, 6, 0], [1, 1, 0])).toBeUndefined();
});
