import { expect, test } from 'vitest';
import { packVector } from '@hushrec/shared/catalogue';
import { scratchFiles } from '@hushrec/shared/testing';
import type { ReadOptions } from '../formats/options.js';
import { inspectCatalogue } from './file.js';

const file = scratchFiles();
const inspect = (lines: string[], options?: ReadOptions) => inspectCatalogue(file(lines.join('\n')), options);
const fieldOf = async (name: string, cells: string[], field = name) =>
  (await inspect([`id\t${name}`, ...cells.map((cell, i) => `a${i}\t${cell}`)], { strict: true })).items.map((item) =>
    Reflect.get(item, field),
  );

test('a vector may be a list, or numbers with any common separator', async () => {
  const vector = packVector([0.5, -1, 0.25]);
  const cells = ['[0.5, -1, 2.5e-1]', '{0.5,-1,0.25}', '[ 0.5 -1.  0.25]', '0.5|-1|0.25', '0,5;-1;0,25', '0,5 -1 0,25'];
  expect(await fieldOf('embedding', [...cells, '', '[]', '[1, nan, 2]'], 'vector')).toEqual([
    ...cells.map(() => vector),
    ...Array(3).fill(undefined),
  ]);
  expect((await inspect(['{"id": "a", "vector": [0.5, -1, 0.25]}'])).items).toEqual([{ id: 'a', vector }]);
});

test('a vector of another length stops the reading', async () => {
  await expect(fieldOf('vector', ['1 2 3', '1 2'])).rejects.toThrow(
    /line 3.* has 2 numbers, but the one on line 2 has 3/,
  );
});

test('a description loses its markup', async () => {
  const html = '<style>p{}</style><p>Salt &amp; <b>pep</b>per</p><p>1 < 2</p>';
  expect(await fieldOf('body', [html], 'description')).toEqual(['Salt & pepper 1 < 2']);
});

test.each([
  [
    ['2027-01-31', 'Sun, 31 Jan 2027 10:30:00 +0100', '1801387800', 'soon'],
    ['2027-01-31T00:00:00Z', '2027-01-31T09:30:00Z', '2027-01-31T09:30:00Z', undefined],
  ],
  [
    ['31/01/2027', '01/02/2027'],
    ['2027-01-31T00:00:00Z', '2027-02-01T00:00:00Z'],
  ],
  [
    ['01/02/2027', '02/02/2027'],
    [undefined, '2027-02-02T00:00:00Z'],
  ],
  [
    ['1', '0'],
    [undefined, undefined],
  ],
  [
    ['1995', '2001'],
    [undefined, undefined],
  ],
])('published may be %j', async (cells, times) => {
  expect(await fieldOf('published', cells)).toEqual(times);
});

test('only what cannot be had is marked', async () => {
  const [sold, out] = [
    ['TRUE', '12', 'in stock', 'preorder', '', 'ask us'],
    ['no', '0', '-2', 'out_of_stock', 'https://schema.org/SoldOut'],
  ];
  expect(await fieldOf('in_stock', [...sold, ...out], 'available')).toEqual([
    ...sold.map(() => undefined),
    ...out.map(() => false),
  ]);
});

test("a Shopify product is unavailable only if every variant's stock is counted, gone and not ordered again", async () => {
  const { items } = await inspect([
    'Handle,Title,Variant SKU,Variant Inventory Tracker,Variant Inventory Qty,Variant Inventory Policy',
    'gone,Gone,g1,shopify,0,deny',
    'gone,,,,,',
    'some,Some,s1,shopify,0,deny',
    'some,,s2,shopify,3,deny',
    'uncounted,Uncounted,u1,,0,deny',
    'ordered,Ordered,o1,shopify,0,continue',
  ]);
  expect(items.filter(({ available }) => available === false).map(({ id }) => id)).toEqual(['gone']);
});

test('the columns are named as published, and can be excluded', async () => {
  const lines = ['id,summary,stock', 'a,Our secret,0'];
  expect((await inspect(lines)).publication.published).toEqual(['id', 'summary', 'stock']);
  expect((await inspect(lines, { excludeColumn: ['summary', 'stock'] })).items).toEqual([{ id: 'a' }]);
});
