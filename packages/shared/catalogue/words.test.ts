import { expect, test } from 'vitest';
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
