import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readCatalogue } from '@hushrec/data';
import { scratchFiles } from '@hushrec/shared/testing';
import { published, put } from './support/catalogue.js';
import { hushrecHere, ROOT } from './support/command.js';
import { newFolder, startServer } from './support/deployment.js';
import { LIVE } from './support/live.js';

const file = scratchFiles();
const PRESTASHOP = join(ROOT, 'test/fixtures/exports/prestashop-products/products.csv');
const FEED = file(
  'id,title,Price (wholesale),price,High margin,Costume,Deal score,tags\na,Mug,4,12,1,1,77,clay|cost:4\nb,Pot,9,30,0,0,55,tea',
);
const stored = (folder: string) => JSON.parse(readFileSync(join(folder, 'catalogue.json'), 'utf8'));

async function init(...flags: string[]) {
  const folder = `${file('')}-shop`;
  const usual = '--feedback clicks --trust central --epsilon 4'.split(' ');
  return { folder, ...(await hushrecHere('init', folder, '--items', FEED, ...usual, ...flags)) };
}

test("PrestaShop's export gives its prices and tags, and no wholesale price", async () => {
  const items = await readCatalogue(PRESTASHOP);
  expect(items.map(({ numbers }) => numbers)).toEqual([{ price: 12 }, { price: 30 }, { price: 8 }]);
  expect(items[0].tags).toEqual(['Kitchen', 'Mugs', 'blue', 'clay']);
});

test('inspect says what is published, withheld and excluded', async () => {
  const flags = ['--items', FEED, '--exclude-column', 'deal_score'];
  for (const events of [[], ['--data', file('user,item\nu,a'), '--feedback', 'clicks']]) {
    expect(JSON.parse((await hushrecHere('inspect', ...flags, ...events, '--json')).stdout)).toMatchObject({
      published: ['id', 'title', 'price', 'Costume', 'tags'],
      withheld: ['Price (wholesale)', 'High margin', 'cost:4'],
      excluded: ['Deal score'],
    });
  }
  expect((await hushrecHere('inspect', ...flags)).stdout).toContain(
    'read these columns: "id", "title", "price", "Costume", "tags".',
  );
});

test.each([
  ['init', []],
  ['init --history', ['--history', file('user,item\nu,a')]],
])('an exclusion by %s lasts until it is undone', async (_, history) => {
  const { folder, stdout } = await init('--exclude-column', 'Deal score', ...history);
  const mug = { id: 'a', title: 'Mug', tags: ['clay', 'Costume'], numbers: { price: 12 } };
  expect(stdout).toMatch(/Every visitor.*"tags"\..*\nWithheld.*"Price \(wholesale\)".*\nLeft out.*"Deal score"/);
  expect(stored(folder).items[0]).toEqual(mug);

  const feed = (path: string, ...flags: string[]) => hushrecHere('catalogue', folder, '--items', path, ...flags);
  expect((await feed(file('id\na'))).stderr).toContain('lacks the excluded column "Deal score"');
  expect((await feed(FEED)).stdout).toMatch(/Every visitor[^]*Left out.*"Deal score"/);
  expect(stored(folder).items[0]).toEqual(mug);
  expect((await feed(FEED, '--include-column', 'Deal')).stderr).toContain('Give one of "Deal score"');
  await feed(FEED, '--include-column', 'Deal score');
  await feed(FEED);
  expect(stored(folder).items[0].numbers).toEqual({ price: 12, 'Deal score': 77 });
});

test.each([
  ['Deal scor', /"Deal scor" is not in .*"Deal score"/],
  ['id', /holds the ids/],
])('excluding %s is an error', async (name, message) => {
  expect(await init('--exclude-column', name)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

test('without a header, no other column is published in place of an excluded one', async () => {
  const items = await readCatalogue(file('1,Blue mug,clay,Acme\n2,Red pot,tea,Bolt'), { excludeColumn: ['3'] });
  expect(items[0]).toEqual({ id: '1', title: 'Blue mug' });
});

test('the API withholds costs, and the numbers that a stored catalogue excludes', async () => {
  const { folder } = await newFolder(LIVE);
  copyFileSync(join(ROOT, 'test/fixtures/v3/excluded/catalogue.json'), join(folder, 'catalogue.json'));
  const server = await startServer(folder);
  const numbers = { price: 9, 'shipping cost': 3 };
  const answer = await put(server, 'kite', { tags: ['margin:40%'], numbers: { ...numbers, 原価: 4, deal_score: 1 } });
  expect(await answer.json()).toEqual({ id: 'kite', numbers });
  expect(new URLSearchParams(answer.headers.get('hushrec-withheld')!).getAll('name')).toEqual([
    '原価',
    'deal_score',
    'margin:40%',
  ]);
  expect((await published(server)).at(-1)).toEqual({ id: 'kite', numbers });
});
