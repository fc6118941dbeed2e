import { expect, test } from 'vitest';
import { packVector } from '@hushrec/shared/catalogue';
import { scratchFiles } from '@hushrec/shared/testing';
import type { ReadOptions } from '../formats/options.js';
import { inspectCatalogue } from './file.js';

const file = scratchFiles();
const inspect = (content: string, options?: ReadOptions) => inspectCatalogue(file(content), options);

test('values alone publish no text, price or link, and a private name is not even suggested', async () => {
  const { items, notes } = await inspect(
    `id,muistio,summa,osoite,Supplier name,Download\n1,Ask Bo first,4.10 EUR,https://x.test/a,Acme Ltd,https://x.test/a.png`,
  );
  expect(items).toEqual([{ id: '1' }]);
  const warnings = notes.filter((note) => note.startsWith('warning')).join();
  expect(warnings).toMatch(/--title-column muistio .*--link-column osoite .*--price-column summa /);
  expect(warnings).not.toMatch(/Supplier|Download/);
});

test('a text that the link spells out is the title', async () => {
  const { items } = await inspect('id,muistio,nimi,url\n1,Ask Bo first,Sininen kuppi,/p/sininen-kuppi');
  expect(items).toEqual([{ id: '1', title: 'Sininen kuppi', url: '/p/sininen-kuppi' }]);
});

test('every role can be named, or turned off', async () => {
  const roles = 'title description tags price salePrice link image availability published vector parent'.split(' ');
  const flags = Object.fromEntries(roles.map((role, at) => [`${role}Column`, String(at + 2)]));
  const { items } = await inspect('v1,Cup,Holds tea,a|b,9,7,/c,/c.png,0,2020-01-31,1 2,p\nv2,,,,,,,,,,,p', flags);
  expect(items).toEqual([
    {
      id: 'p',
      title: 'Cup',
      description: 'Holds tea',
      tags: ['a', 'b'],
      numbers: { price: 7 },
      url: '/c',
      image: '/c.png',
      available: false,
      published: '2020-01-31T00:00:00Z',
      vector: packVector([1, 2]),
    },
  ]);
  const bare = await inspect('id,title,url,price\n1,Cup,/c,4', {
    titleColumn: 'none',
    linkColumn: 'none',
    priceColumn: 'none',
  });
  expect([bare.items, bare.publication.published]).toEqual([[{ id: '1' }], ['id']]);
});

test.each([
  ['2001-01-01', '2001-01-31', 9],
  ['2099-01-01', '', 9],
  ['43831', '43861', 9],
  ['1/31/01', '', 7],
  ['', '31.01.2099', 7],
])('a sale from %j to %j gives the price %i', async (from, to, price) => {
  const { items } = await inspect(`id,price,special_price,special_from_date,special_to_date\n1,9,7,${from},${to}`);
  expect(items[0].numbers).toEqual({ price });
});

test('a tree of items is not folded unasked', async () => {
  const { items, notes } = await inspect('id,title,parent_id\n1,Tea,\n2,Green tea,1');
  expect(items).toHaveLength(2);
  expect(notes.join()).toContain('--parent-column parent_id');
});

test('an id that repeats stops with both remedies, and each works', async () => {
  const content = 'id,title,koodi\n1,Hat S,h-s\n1,Hat M,h-m';
  await expect(inspect(content)).rejects.toThrow(/add --parent-column id .*add --id-column koodi /);
  expect((await inspect(content, { parentColumn: 'id' })).items).toEqual([{ id: '1', title: 'Hat S' }]);
  expect((await inspect(content, { itemColumn: 'koodi' })).items).toHaveLength(2);
});

test('without a header, titles that repeat bring a warning', async () => {
  const { notes } = await inspect('N1,news,uk,River floods\nN2,news,uk,Rates rise\nN3,news,us,Talks resume');
  expect(notes.join()).toMatch(/titles repeat.*--title-column 4/);
});

test('a header with spaces in its names is still split at its commas', async () => {
  const { items } = await inspect('Item number,Title,Custom label (SKU),Shop category name\n21,Clay jug,J,Big jugs');
  expect(items).toEqual([{ id: '21', title: 'Clay jug' }]);
});

test('titles such as "Product 1" do not make a wide file a shop export', async () => {
  const { items } = await inspect(`id,title,type,pages${',x'.repeat(9)}\n1,Product 1,product,30${','.repeat(9)}`);
  expect(items).toEqual([{ id: '1', title: 'Product 1', numbers: { pages: 30 } }]);
});

test('without a header, a title that is turned off does not become a tag', async () => {
  expect((await inspect('1,Ask Bo,clay\n2,Ask Jo,tin', { titleColumn: 'none' })).items[0]).toEqual({
    id: '1',
    tags: ['clay'],
  });
});
