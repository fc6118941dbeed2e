import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CLICKS, COUNTS, POSITIONS, RATINGS, read } from './support/history-file.js';

const ITEM = ['a', 'a', 'b'];

/** A header, flags, and what each cell may hold. "@" is the person's id. Each form invites one guess from the rows. */
const FORMS: [string, string | undefined, object, string[][]][] = [
  ['the user column', 'user_id,user_pseudo_id,item', CLICKS, [['@', ''], ['@-cookie'], ITEM]],
  [
    'the encoding',
    'user,item',
    CLICKS,
    [
      ['@', '~@'],
      ['a', 'café'],
    ],
  ],
  ['the decimal mark', 'user,item,count', COUNTS, [['@'], ITEM, ['2', '1.5', '"1,5"', '1.234', '-1']]],
  ['the order of a date', 'user,item,date', CLICKS, [['@'], ITEM, ['01/02/2024', '31/01/2024', '01/31/2024']]],
  ['the unit of time', 'user,item,time', CLICKS, [['@'], ITEM, ['20240131', '45322', '1706693400']]],
  ['the time of day', 'user,item,date,time', CLICKS, [['@'], ITEM, ['2024-01-31'], ['09:30', '09:30', 'noon']]],
  ['a column of types', 'user,item,what', CLICKS, [['@'], ITEM, ['view', 'impression', 'impression', 'mug']]],
  ['the types that rate', 'user,item,event,value', RATINGS, [['@'], ITEM, ['rating', 'watch'], ['3']]],
  ['the spelling of ids', 'user,item', CLICKS, [['@'], ['a', '7', '7.0', '8', '8.0', '9', '9.0']]],
  ["the catalogue's ids", 'user,sku', { ...CLICKS, itemColumn: 'sku' }, [['@'], ['a', 'a', 'a', 's1', 's2']]],
  ['a header', undefined, { ...CLICKS, ...POSITIONS }, [['@'], ['a', 'item', '7', 'video']]],
  ['the lines of an order', 'Name,Email,Lineitem sku', CLICKS, [['#@'], ['@', '@', ''], ITEM]],
  ['a quoted cell', 'user,item,note', CLICKS, [['@'], ITEM, ['', '', '"so', 'good"']]],
  [
    "JSON's keys",
    undefined,
    CLICKS,
    [
      ['{"user":"@"'],
      ['"item":"a"'],
      [...Array(4).fill('"x":1'), '"quantity":-1', '"item_id":"b"', '"ts":1706693400'],
      ['"y":0}'],
    ],
  ],
];

/** Others' rows, and rows that would tip a guess about them, where chance seldom draws such a pair. */
const RARE: Record<string, string[][]> = {
  'the unit of time': [['ann,a,45322'], ['eve,a,20240131']],
  "JSON's keys": [['{"user":"ann","item":"a"}'], ['{"user":"eve","item":"a","ts":1706693400}']],
  'a column of types': [['ann,a,view', 'ann,b,impression'], ['eve,a,mug']],
};

test.each(FORMS)("one person's rows never decide %s for anyone else", async (name, header, options, cells) => {
  const rowsOf = (...people: string[]) =>
    fc.array(
      fc
        .tuple(fc.constantFrom(...people), ...cells.map((choices) => fc.constantFrom(...choices)))
        .map(([person, ...row]) => row.join(',').replaceAll('@', person)),
      { minLength: 1, maxLength: 3 },
    );
  // Dates with the year last are refused without this flag, so they are tried both ways.
  const flags = fc.constantFrom({}, { dateOrder: 'day-first' });
  let compared = 0;
  const property = fc.asyncProperty(
    rowsOf('ann', 'bob'),
    rowsOf('eve'),
    fc.array(fc.nat(3), { minLength: 3 }),
    flags,
    async (others, own, places, more) => {
      const mixed = [...others];
      own.forEach((row, at) => mixed.splice(places[at], 0, row));
      const [without, within] = await Promise.all(
        [others, mixed].map((rows) => read(header ? [header, ...rows] : rows, { ...options, ...more })),
      );
      // A person's own row may stop the reading, but may never make sense of the others' rows.
      if (typeof within === 'string') return;
      if (typeof without === 'string' && /no events?\b|are not events/.test(without)) return;
      compared++;
      expect(Object.fromEntries(Object.entries(within).filter(([user]) => !user.startsWith('eve')))).toEqual(without);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 30, examples: RARE[name] ? [[...RARE[name], [0, 0, 0], {}]] : [] });
  expect(compared).toBeGreaterThan(0);
});
