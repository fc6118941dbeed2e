import { expect, test } from 'vitest';
import { InputError } from '@hushrec/shared/errors';
import { scratchFiles } from '@hushrec/shared/testing';
import { nameWords } from '../formats/columns.js';
import { inspectEvents } from './inspect.js';
import { loadPast } from './load-past.js';
import { loadTimeline } from './load-timeline.js';

const file = scratchFiles();
const inspect = (text: string, options = {}) => inspectEvents({ data: file(text), feedback: 'clicks', ...options });
const table = (header: string, rows: number, row: (at: number) => unknown[]) =>
  [header, ...Array.from({ length: rows }, (_, at) => row(at).join(','))].join('\n');
const [RATINGS, COUNTS] = [{ feedback: 'ratings', scale: { low: 1, high: 5 } }, { feedback: 'counts' }];

const DAY_OF_MONTH = `year,month,day,session_id,garment_code,page
2021,3,4,1,K12,1
2021,3,4,1,K15,1
2021,3,5,2,K12,1
2021,4,1,3,M2,2
2021,4,1,3,K40,2`;
const GORSE = `feedback_type,user_id,item_id,time_stamp
read,u1,a,2024-03-01 10:00:00 +0000 UTC
star,u1,b,2024-03-01 10:05:00 +0000 UTC
dislike,u2,a,2024-03-02 10:00:00 +0000 UTC
star,u3,c,2024-03-03 10:00:00 +0000 UTC`;
const UNNAMED_TIME = `customer,article,stars,written
7,kettle,5,2024-05-20 09:00
7,kettle,2,2024-01-15 18:30
8,teapot,4,2024-02-01 12:00`;

test('a name is split into words', () => {
  const names = ['click_article_id', 'idvisitor', 'objectID', 'SKUCode', 'item_id:token', 'Paid'];
  expect(names.map((name) => nameWords(name).join(' '))).toEqual([
    'click article id',
    'id visitor',
    'object id',
    'sku code',
    'item id',
    'paid',
  ]);
});

/** The file, its flags, its users, items, events and total, and its first time. */
const READ: [string, string, object, number[], string?][] = [
  [
    "Algolia's events",
    `userToken,timestamp,objectID,eventType,eventName
anon-1,2024-03-01T10:00:00Z,p1,click,Product Clicked
anon-1,2024-03-01T10:05:00Z,p2,conversion,Product Purchased
anon-2,2024-03-02T11:00:00Z,p1,click,Product Clicked
anon-3,2024-03-03T12:00:00Z,p3,click,Product Clicked`,
    { strict: true },
    [3, 3, 4, 4],
    '2024-03-01T10:00:00Z',
  ],
  ["Gorse's feedback", GORSE, {}, [2, 3, 3, 3], '2024-03-01T10:00:00Z'],
  ['dates under any name', UNNAMED_TIME, RATINGS, [2, 2, 2, 9], '2024-01-15T18:30:00Z'],
  ['a date in three columns', DAY_OF_MONTH, { itemColumn: 'garment_code' }, [3, 4, 5, 5], '2021-03-04T00:00:00Z'],
  ['a date and a clock', 'user,item,datum,uhr\nu,a,20240301,10:30', {}, [1, 1, 1, 1], '2024-03-01T10:30:00Z'],
  [
    'parts that a flag names',
    'user,item,j,m,t,h\nu,a,2024,3,1,9',
    { timeColumn: 'j,m,t,h' },
    [1, 1, 1, 1],
    '2024-03-01T09:00:00Z',
  ],
  ['parts with a prefix', 'user,item,on_day,on_month,on_year\nu,a,2,3,2024', {}, [1, 1, 1, 1], '2024-03-02T00:00:00Z'],
  ["a spreadsheet's days", 'user,item,seen\nu,a,45352.375', {}, [1, 1, 1, 1], '2024-03-01T09:00:00Z'],
  ['a duration called time', 'user,item,time,seen\nu,a,95,1709287200', {}, [1, 1, 1, 1], '2024-03-01T10:00:00Z'],
  ['a date of birth and a long id', 'user,item,birth_date,order_id\nu,a,1990-01-01,1709287200', {}, [1, 1, 1, 1]],
  ['a date first and no header', '2024-03-01,u,a,4\n2024-03-02,u,b,5', RATINGS, [1, 2, 2, 9], '2024-03-01T00:00:00Z'],
  ['a fourth column that is no time', 'u,a,4,9\nu,a,5,2', RATINGS, [1, 1, 1, 5]],
  ['items of ten digits', 'u,1558746218,4\nv,1558746226,5', RATINGS, [2, 2, 2, 9]],
  ['types under any name', 'user,item,was\nu,a,gesehen\nu,b,remove_from_cart\nv,a,gesehen', {}, [2, 1, 2, 2]],
  ['customers with several sessions', 'customer,item,session_id\n1,a,7\n1,b,8', {}, [1, 2, 2, 2]],
  ['votes in words', 'user,item,vote\nu,a,up\nu,b,down', {}, [1, 1, 1, 1]],
  ['a flag of dislikes', 'user,item,is_disliked\nu,a,0\nu,b,1', {}, [1, 1, 1, 1]],
  ['a flag of something else', 'user,item,is_mobile\nu,a,0\nu,b,1', {}, [1, 2, 2, 2]],
  [
    'a file that is sorted by item',
    table('user,movie,city', 300, (at) => [at % 90, at < 250 ? 1 : at, `c${at % 30}`]),
    {},
    [90, 51, 140, 140],
  ],
];

test.each(READ)('%s', async (_, text, options, figures, first) => {
  const { users, items, events, total, times, settings, sample } = await inspect(text, options);
  expect([[users, items, events, total], times?.first]).toEqual([figures, first]);
  expect(await inspect(text, { ...options, ...settings })).toMatchObject({ users, items, total, times, sample });
});

/** The file, its flags, the first flags that the error offers, and the users, items and total with those. */
const ASKED: [string, string, object, string, number[]][] = [
  ['a page number', DAY_OF_MONTH, { strict: true }, '--item-column garment_code', [3, 4, 5]],
  [
    'Unix times where the items usually are',
    'a41f\t1620000000\tTeapot\na41f\t1620000060\tKettle\n9bc2\t1620090000\tTeapot\n77de\t1620180000\tMug',
    {},
    '--user-column 1 --item-column 3',
    [3, 3, 4],
  ],
  [
    'a user who is mostly missing',
    'session_id;user_id;item_id\n1;NA;501\n1;NA;502\n2;NA;501\n3;44;503\n4;NA;502',
    {},
    '--user-column session_id',
    [4, 3, 5],
  ],
  [
    'an item that never repeats',
    table('item_id,customer_id,product_id', 30, (at) => [at, at % 5, at % 6]),
    {},
    '--item-column product_id',
    [5, 6, 30],
  ],
  [
    'three items in a large file',
    table('user,content,what', 210, (at) => [at % 7, ['text', 'film', 'sound'][at % 3], `w${at % 30}`]),
    {},
    '--item-column what',
    [7, 30, 210],
  ],
  [
    'a kind of device',
    table('device,item,who', 30, (at) => [at % 2 ? 'phone' : 'desktop', at % 6, `w${at % 5}`]),
    {},
    '--user-column who',
    [5, 6, 30],
  ],
  [
    'numbered rows',
    table('', 60, (at) => [at, `u${at % 5}`, `i${at % 12}`]),
    {},
    '--user-column 2 --item-column 3',
    [5, 12, 60],
  ],
  ['a name before the count', 'u,a,Abba,7\nu,b,Blur,2', COUNTS, '--value-column 4', [1, 2, 9]],
  ['a page number beside a link', 'user,page,url\nu,1,/a\nu,1,/b', {}, '--item-column url', [1, 2, 2]],
  ['a header of ids', 'kunden_id,sku_nr,x\nann,a,b', { itemColumn: '2' }, '--user-column kunden_id', [1, 1, 1]],
  ['unknown names above dates', 'wer,sku,wann\nann,a,2024-03-01', {}, '--user-column wer', [1, 1, 1]],
  ['an unknown rating', 'user,item,text,note\nu,a,good,4', RATINGS, '--value-column note', [1, 1, 4]],
  ['votes', 'user,item,x\nu,a,1\nu,b,-1', {}, '--value-column x', [1, 2, 1]],
  ['ids where the counts usually are', 'u,a,2520377,3\nu,b,4181361,2', COUNTS, '--value-column 3', [1, 2, 6701738]],
  [
    'two columns of times',
    'user,item,stars,bought,written\nu,a,5,2024-02-01,2024-02-02\nu,a,1,2024-01-01,2024-03-01',
    RATINGS,
    '--time-column bought',
    [1, 1, 5],
  ],
  ['a name that is there twice', 'user,item,item\nu,a,b\nu,c,b', {}, '--item-column 2', [1, 2, 2]],
];

test.each(ASKED)('%s draws a question', async (_, text, options, flags, figures) => {
  const error = await inspect(text, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(/--\w+-column \w+( --\w+-column \w+)*/.exec(error.message)?.[0]).toBe(flags);
  const answer = [...flags.matchAll(/--(\w+)-column (\w+)/g)].map(([, role, column]) => [`${role}Column`, column]);
  const { users, items, total } = await inspect(text, { ...options, ...Object.fromEntries(answer) });
  expect([users, items, total]).toEqual(figures);
});

test('a question shows values, and times in 1970 draw a warning', async () => {
  await expect(inspect(DAY_OF_MONTH)).rejects.toThrow('garment_code ("K12", "K15", "M2")');
  expect((await inspect('user,item,day\nu,a,4')).notes.join()).toMatch(/warning: .*1970/);
});

test('a replay sets aside a row in the year 1 as having no time', async () => {
  const data = file(GORSE.replace('2024-03-01 10:05', '0001-01-01 00:00'));
  const { timeline, notes } = await loadTimeline({ data, feedback: 'clicks', seed: 1 });
  expect([timeline.events, notes.join()]).toEqual([2, expect.stringContaining('1 row where the time is missing')]);
});

test('a history takes times from its header and flags, and only tells of what the values suggest', async () => {
  const past = async (text: string, options = {}) => {
    const items = file('id\nkettle\nK12\n1');
    const { people, notes } = await loadPast({ data: file(text), items, feedback: 'clicks', ...options });
    return [people[0][0].day, notes.join()];
  };
  expect(await past(UNNAMED_TIME)).toEqual([0, expect.stringMatching(/warning: .*--time-column written/)]);
  expect(await past(DAY_OF_MONTH)).toEqual([18_690, expect.stringMatching(/warning: .*--item-column garment_code/)]);
  const record = { user: 'u', item: 'kettle' };
  expect((await past(JSON.stringify({ ...record, year: 2021, month: 3, day: 4 })))[0]).toBe(18_690);
  expect((await past(JSON.stringify({ ...record, d: '2021-03-04', h: 12 }), { timeColumn: 'd,h' }))[0]).toBe(18_690.5);
});
