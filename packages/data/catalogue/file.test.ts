import { describe, expect, it } from 'vitest';
import { scratchFiles } from '@hushrec/shared/testing';
import type { ReadOptions } from '../formats/options.js';
import { readCatalogue } from './file.js';

const file = scratchFiles();
const read = (content: string | Uint8Array, options?: ReadOptions) => readCatalogue(file(content), options);

const FILMS = [
  { id: '1', title: 'Café, Le (1995)', tags: ['Action', 'Western'], numbers: { year: 1995 } },
  { id: '02', title: 'Dust' },
];

describe('reading a catalogue', () => {
  it.each([
    ['007\n7\n', ['007', '7']],
    ['item_id\nsku-1\n\nsku-2', ['sku-1', 'sku-2']],
    ['Our whole range\nItem ID\n1\n2', ['1', '2']],
    ['Big Sleep\nRed River\nAlien', ['Big Sleep', 'Red River', 'Alien']],
    ['a\nb\na', ['a', 'b']],
    ['only', ['only']],
    ['["a", "b", 3]', ['a', 'b', '3']],
    ['[1, 2]', ['1', '2']],
  ])('reads %j as a list of ids', async (content, ids) => {
    expect(await read(content)).toEqual(ids.map((id) => ({ id })));
  });

  it.each<[string, string | Uint8Array]>([
    ['movies.dat', Buffer.from('1::Café, Le (1995)::Action|Western\n02::Dust::\n', 'latin1')],
    ['movies.csv', 'movieId,title,genres\n1,"Café, Le (1995)",Action|Western\n02,Dust,(no genres listed)\n'],
    ['u.item', `1|Café, Le (1995)|01-Jan-1995||url|0|1${'|0'.repeat(16)}|1\n02|Dust||||1${'|0'.repeat(18)}\n`],
    ['columns of flags', 'name;id;Action;Western\nCafé, Le (1995);1;1;1\nDust;02;0;0'],
    ['lists from a data frame', `,id,title,tags\n0,1,"Café, Le (1995)","['Action', 'Western']"\n1,02,Dust,[]`],
    ['a JSON array', JSON.stringify(FILMS, null, 1)],
    ['JSON Lines', FILMS.map((film) => JSON.stringify(film)).join('\n')],
  ])('reads titles, tags and years from %s', async (_, content) => {
    expect(await read(content)).toEqual(FILMS);
  });

  it('keeps numeric columns, but not gaps, other ids or the totals, and says what it left', async () => {
    const notes: string[] = [];
    const path = file('sku;price;imdbId;note\na;1.234,5;11;x\nb;n/a;12;y\nc;2,125;13;z\nTotal;1236,625;;');
    expect(await readCatalogue(path, {}, notes)).toEqual([
      { id: 'a', numbers: { price: 1234.5 } },
      { id: 'b' },
      { id: 'c', numbers: { price: 2.125 } },
    ]);
    expect(notes.join()).toMatch(/did not use "imdbId", "note".*totals on line 5/);
  });

  it.each([
    'id,url,image\na,/a,https://x.test/a.jpg',
    'id,Image Src,Permalink\na,https://x.test/a.jpg,/a\na,https://x.test/back.jpg,/a',
    'id;link;thumbnail;image_link\na;/a;small.jpg;https://x.test/a.jpg',
    'id,Product URL,Images\na,/a,"https://x.test/a.jpg, https://x.test/b.jpg"',
    '[{"id": "a", "url": "/a", "images": ["https://x.test/a.jpg", "b.jpg"]}]',
    '[{"id": "a", "url": "/a", "image": {"src": "https://x.test/a.jpg"}}]',
  ])('finds the links in %j', async (content) => {
    expect(await read(content)).toEqual([{ id: 'a', url: '/a', image: 'https://x.test/a.jpg' }]);
  });

  it('does not take web addresses for tags in a file without a header', async () => {
    expect(await read('1,Dune,https://x.test/1,https://x.test/1.png\n2,Heat,,')).toEqual([
      { id: '1', title: 'Dune', url: 'https://x.test/1', image: 'https://x.test/1.png' },
      { id: '2', title: 'Heat' },
    ]);
  });

  it('leaves out a link that could run a script or is too long, and says so', async () => {
    const notes: string[] = [];
    const path = file(`id,url,img\na,JavaScript:go(),a.png\nb,/b,/${'x'.repeat(2000)}`);
    expect(await readCatalogue(path, {}, notes)).toEqual([
      { id: 'a', image: 'a.png' },
      { id: 'b', url: '/b' },
    ]);
    expect(notes.join()).toMatch(/1 cell where the url .* line 2.*1 cell where the image .* line 3/);
  });

  it('does not take a first row for a header because one cell is a known name', async () => {
    expect((await read('sku-1,Dune,book\nsku-2,Heat,film')).map(({ id }) => id)).toEqual(['sku-1', 'sku-2']);
  });

  it('leaves quotation marks in a title that is not quoted', async () => {
    expect((await read('1::"Big" Night::Drama\n2::Dust::Drama'))[0].title).toBe('"Big" Night');
  });

  it('takes the id column from the flag', async () => {
    expect(await read('title,code\nDust,x1', { itemColumn: 'code' })).toEqual([{ id: 'x1', title: 'Dust' }]);
  });

  it.each([
    ['title,code\nDust,x1', /line 1: found no item id column.*--item-column/],
    ['id,title\n1,A\n1,B', /line 3: the item "1" is described differently on line 2/],
    ['id,title\nid,title', /lists no items/],
    ['id,title\n,A', /line 2: the item id is missing/],
    [`id\n${'x'.repeat(257)}`, /line 2.*limit of 256 characters/],
    ['id;price\na;1,234', /line 2: "1,234" in the column "price".*--decimal/],
    ['1,Dust|A|B\n2,Heat|C|D', /could be split at "," or "\|".*--delimiter/],
    ['// exported\n[{"id":"a"}]', /Remove comments/],
  ])('refuses %j', async (content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });
});
