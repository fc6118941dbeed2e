import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadPast } from '@hushrec/data';
import { hushrecHere, ROOT } from './support/command.js';
import { CLICKS, COUNTS, file, POSITIONS, RATINGS, read } from './support/history-file.js';

const GUESTS = join(ROOT, 'test/fixtures/exports/mostly-null-user/views.csv');
const DAY = Date.UTC(2024, 1, 1) / 1000;
const FIRST = { u: [['a', 1, 0]] };

test.each([
  [
    ['user,item,date', 'u,a,01/02/2024', 'v,a,31/01/2024'],
    CLICKS,
    '--date-order day-first',
    { dateOrder: 'day-first' },
    { u: [['a', 1, DAY]] },
  ],
  [
    ['user;item;count', 'u;a;1,250', 'v;a;1,5'],
    COUNTS,
    '--decimal comma',
    { decimal: 'comma' },
    { u: [['a', 1.25, 0]] },
  ],
  [['user,item,type', 'u,a,view', 'u,b,impression'], CLICKS, '--event-column type', { eventColumn: 'type' }, FIRST],
  [['u,a', 'v,b'], CLICKS, '--user-column 1 --item-column 2 --delimiter ,', POSITIONS, FIRST],
  [['who,what', 'u,a'], CLICKS, 'their header names', { userColumn: 'who', itemColumn: 'what' }, FIRST],
  [['user,item', 'u,a'], { ...CLICKS, ...POSITIONS }, '--user-column user', { userColumn: 'user' }, FIRST],
  [[`u,a,4,${DAY}`], { ...RATINGS, ...POSITIONS }, '--time-column', { timeColumn: '4' }, { u: [['a', 4, DAY]] }],
  [
    ['{"userId":"u","item":"a"}', '{"anonymousId":"c","item":"b"}'],
    CLICKS,
    '--user-column userId',
    { userColumn: 'userId' },
    FIRST,
  ],
])('%j with %j asks for %s', async (lines, options, flag, answer, events) => {
  expect(await read(lines, options)).toContain(flag);
  expect(await read(lines, { ...options, ...answer })).toMatchObject(events);
});

test('what a majority would refuse is read: guests, small times, and a long span', async () => {
  expect(await read(['user,item', 'u,a', ',a', ',b'], CLICKS)).toEqual(FIRST);
  expect(await read(['user,item,time', 'u,a,12'], CLICKS)).toEqual({ u: [['a', 1, 12]] });
  expect(await read(['user,item,time', 'u,a,0', `v,a,${DAY}`], CLICKS)).toMatchObject(FIRST);
});

test('one row in Latin-1 does not decide the encoding of the next', async () => {
  expect(await read(['user,item', '~u,café', 'v,café'], CLICKS)).toEqual({ u: [['café', 1, 0]], v: [['café', 1, 0]] });
});

test("the events do not choose the catalogue's ids", async () => {
  const idsWith = async (...rows: string[]) =>
    (
      await loadPast({
        data: file(['user,sku', 'u,a', 'u,s1', ...rows].join('\n')),
        items: file('id,sku\na,s1\nb,s2'),
        feedback: 'clicks',
        itemColumn: 'sku',
      })
    ).catalogue;
  expect(await idsWith()).toEqual([{ id: 's1' }, { id: 's2' }]);
  expect(await idsWith('v,b')).toEqual(await idsWith('v,s2'));
});

test('a quoted cell may hold lines of prose', async () => {
  expect(await read(['user,item,note', 'u,a,"Good.', 'Red, round, big."'], CLICKS)).toEqual(FIRST);
});

test.each(['r.xlsx', 'r.parquet', 'r.zip'])('%s is read as its CSV is', async (name) => {
  const from = (own: string) =>
    read([], { ...RATINGS, items: undefined, data: join(ROOT, 'test/fixtures/exports/zip-xlsx-parquet', own) });
  expect(await from('r.csv')).toBeTypeOf('object');
  expect(await from(name)).toEqual(await from('r.csv'));
});

test('init names the unit of privacy, and takes a session for it only when told to', async () => {
  const init = async (...flags: string[]) => {
    const folder = `${file('')}-shop`;
    const usual = '--feedback clicks --trust central --epsilon 4'.split(' ');
    const { stdout, stderr } = await hushrecHere(
      'init',
      folder,
      '--items',
      file('id\n501\n503'),
      '--history',
      GUESTS,
      ...usual,
      ...flags,
    );
    expect(existsSync(folder), stderr).toBe(true);
    return stdout + stderr;
  };
  const [accounts, sessions] = [await init(), await init('--user-column', 'session_id')];
  expect(accounts).toMatch(/one id in "user_id"[^]*warning: .*--user-column session_id/);
  expect(sessions).toMatch(/one id in "session_id"[^]*warning: .*less protection/);
  expect(sessions).not.toContain('each person');
  expect((await hushrecHere('inspect', '--data', GUESTS, '--feedback', 'clicks')).stderr).toContain(
    '--user-column session_id',
  );
});
