import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeRules, encodeRules, type Rule, RULE_ACTIONS, RULE_LIMITS } from '../catalogue/rules.js';
import { catalogueOf } from '../catalogue/snapshot.js';
import { asciiBytes } from '../encoding/bytes.js';
import { publishedOf } from '../parameters/published.js';
import { type Rules, select } from './select.js';

const IDS = [...'abcdef'];
const TAGS = [['tea'], ['tea', 'sale'], ['mug'], ['mug', 'sale'], ['lamp'], ['lamp', 'sale']];
const catalogue = catalogueOf([...IDS.map((id, i) => ({ id, tags: TAGS[i] })), { id: 'z', hasLeft: true }]);
/** Each item has half the odds of the one before. */
const SCORES = Float64Array.from({ length: 8 }, (_, i) => -i * Math.LN2);

const choose = (rules: Rule[], options: Partial<Rules> = {}) =>
  select(publishedOf({ catalogue, rules }), SCORES, { count: 6, now: 100, ...options });
/** Pinned items are in capitals. */
const list = (rules: Rule[], options?: Partial<Rules>) =>
  choose(rules, options)
    .map(({ item, pinned }) => (pinned ? item.toUpperCase() : item))
    .join('');
const rule = (action: Rule['action'], ids: string, more: Partial<Rule> = {}): Rule => ({
  action,
  items: [...ids],
  ...more,
});

test.each<[string, Rule[], Partial<Rules>, string]>([
  ['a filter asks for all of some tags', [], { allTags: ['mug', 'sale'] }, 'd'],
  ['or for none', [], { tags: ['tea', 'mug'], withoutTags: ['sale', 'lamp'] }, 'ac'],
  ['items are hidden by id or by tag', [rule('hide', 'a', { tags: ['sale'] })], {}, 'ce'],
  ['a hidden item is not offered among named ones', [rule('hide', 'ax')], { among: [...'xabc'] }, 'bc'],
  ['a boost multiplies the odds', [rule('boost', 'd', { factor: 5 })], {}, 'adbcef'],
  [
    'only the largest boost counts',
    [rule('boost', 'd', { factor: 5 }), rule('boost', 'd', { factor: 3 })],
    {},
    'adbcef',
  ],
  ['a boost lifts an item into a short list', [rule('boost', 'e', { factor: 9 })], { count: 2 }, 'ae'],
  ['and a lowered item makes room in one', [rule('bury', 'ab', { factor: 0.01 })], { count: 2 }, 'cd'],
  ['buried items come last', [rule('bury', '', { tags: ['tea'] })], {}, 'cdefab'],
  ['or are lowered by a factor', [rule('bury', 'a', { factor: 0.2 })], {}, 'bcadef'],
  ['burying beats boosting', [rule('boost', 'b', { factor: 99 }), rule('bury', 'b')], {}, 'acdefb'],
  ['pinning beats burying', [rule('bury', 'b'), rule('pin', 'b')], {}, 'Bacdef'],
  ['hiding beats pinning', [rule('pin', 'fe'), rule('hide', 'f')], {}, 'Eabcd'],
  ['a pin lists its ids, then its tags', [rule('pin', 'fe', { position: 2, tags: ['mug'] })], {}, 'aFECDb'],
  ['a pin whose place is taken gets the next', [rule('pin', 'd', { position: 2 }), rule('pin', 'fe')], {}, 'FEDabc'],
  ['a pin past the count does nothing', [rule('pin', 'a', { position: 4 })], { count: 3 }, 'abc'],
  ['a pin past a short list ends it', [rule('pin', 'a', { position: 5 })], { tags: ['tea'] }, 'bA'],
  ['a pin offers no deleted or unknown item', [rule('pin', 'zxf')], { count: 2 }, 'Fa'],
  [
    "a pin obeys the app's filters",
    [rule('pin', 'fedc')],
    { among: [...'acde'], boost: [['e', 0]], admits: (id) => id !== 'd' },
    'Ca',
  ],
  [
    'a rule for a shelf applies there',
    [rule('hide', 'a', { shelf: 'home' }), rule('hide', 'b')],
    { shelf: 'home' },
    'cdef',
  ],
  ['and nowhere else', [rule('hide', 'a', { shelf: 'home' })], {}, 'abcdef'],
  [
    'a rule is in force at its start, and not at its end',
    [rule('hide', 'a', { from: 100 }), rule('hide', 'b', { until: 100 }), rule('hide', 'c', { from: 101 })],
    {},
    'bcdef',
  ],
])('%s', (_, rules, options, expected) => expect(list(rules, options)).toBe(expected));

const anyRule = fc.record(
  {
    action: fc.constantFrom(...RULE_ACTIONS),
    items: fc.shuffledSubarray([...IDS, 'z', 'é\0'], { maxLength: 3 }),
    tags: fc.subarray(['tea', 'sale'], { maxLength: 1 }),
    position: fc.integer({ min: 1, max: 7 }),
    factor: fc.constantFrom(0.1, 3),
  },
  { requiredKeys: ['action'], noNullPrototype: true },
);

test('whatever the rules, a list is full, has no item twice or hidden, and its scores fall', () => {
  const before = SCORES.slice();
  const options = fc.record({ count: fc.nat(7), variety: fc.constantFrom(0, 0.5) });
  fc.assert(
    fc.property(fc.array(anyRule, { maxLength: 5 }), options, (rules, { count, variety }) => {
      expect(decodeRules(encodeRules(rules))).toEqual(rules);
      const hides = rules.filter(({ action }) => action === 'hide');
      const open = IDS.filter(
        (id, i) => !hides.some(({ items, tags }) => items?.includes(id) || TAGS[i].includes(tags?.[0] ?? '')),
      );
      const choices = choose(rules, { count, variety });
      expect(choices).toHaveLength(Math.min(count, open.length));
      expect(open.filter((id) => choices.some(({ item }) => item === id))).toHaveLength(choices.length);
      expect(choices.toSorted((a, b) => b.score - a.score)).toEqual(choices);
    }),
    { seed: 1, numRuns: 200 },
  );
  expect(SCORES).toEqual(before);
});

test('a device refuses a file of rules that is newer, or past a limit', () => {
  expect(() => decodeRules(asciiBytes('{"rules":[],"version":2}'))).toThrow('"version"');
  expect(() => decodeRules(encodeRules(Array(RULE_LIMITS.rules + 1).fill(rule('hide', 'a'))))).toThrow('"rules"');
});
