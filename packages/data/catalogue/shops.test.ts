import { describe, expect, it } from 'vitest';
import { scratchFiles } from '@hushrec/shared/testing';
import type { ReadOptions } from '../formats/options.js';
import { inspectCatalogue, type InspectedCatalogue, readCatalogue } from './file.js';

const file = scratchFiles();
const inspect = (lines: string[], options?: ReadOptions): Promise<InspectedCatalogue> =>
  inspectCatalogue(file(lines.join('\n')), options);
const rss = (body: string): string =>
  `<?xml version="1.0"?>\n<rss xmlns:g="http://base.google.com/ns/1.0"><channel><title>Shop</title>\n${body}</channel></rss>`;

describe('Shopify', () => {
  const PRODUCTS = [
    'Title,URL handle,Description,Product category,Type,Tags,Status,SKU,Barcode,Option1 value,Price,Compare-at price,Cost per item,Charge tax,Weight value (grams),Product image URL,Image position',
    `Tea,tea,"<p>Hot,\n""strong""</p>","Food, Beverages & Tobacco > Beverages",Tins,"a|b, loose",active,'0012,4006381333931,100,4.50,6.00,1.10,TRUE,100,https://x.test/1.jpg,1`,
    ',tea,,,,,,T-2,,250,9.00,,2.00,TRUE,250,,',
    ',tea,,,,,,,,,,,,,,https://x.test/2.jpg,2',
    'Pot,pot,,,"Pots, pans",,active,T-2,,Default Title,20.00,,,FALSE,900,,',
  ];

  it('takes only what describes a product, and maps the SKUs that name just one', async () => {
    const { items, variants, columns } = await inspect(PRODUCTS, { strict: true });
    const tags = ['Food, Beverages & Tobacco', 'Beverages', 'a|b', 'loose'];
    expect(items).toEqual([
      {
        id: 'tea',
        title: 'Tea',
        tags,
        numbers: { price: 4.5 },
        image: 'https://x.test/1.jpg',
        description: 'Hot, "strong"',
      },
      { id: 'pot', title: 'Pot', tags: ['Pots, pans'], numbers: { price: 20 } },
    ]);
    expect([...variants]).toEqual([['0012', 'tea']]);
    expect(columns).toMatchObject({ 'URL handle': 'item id', SKU: 'variant id', Barcode: 'not used (code)' });
  });

  it('counts products, not rows, against a limit', async () => {
    const path = file(['Handle,Title,Variant SKU', 'a,A,1', 'a,,2', 'a,,3', 'a,,4'].join('\n'));
    expect(await readCatalogue(path, {}, [], { items: 1, problem: 'too many' })).toHaveLength(1);
  });
});

describe('WooCommerce', () => {
  const PRODUCTS = [
    'ID,Type,SKU,Name,Published,Date sale price starts,Date sale price ends,Stock,Length (cm),Sale price,Regular price,Categories,Images,Parent,Position',
    '13,"variation, virtual",tee-s,Tee - S,1,,,4,,,"20,5",,,id:12,1',
    String.raw`12,variable,,Tee,1,,,,30,,,"Wear > Tops\, tees, Salt &amp; sea","https://x.test/a.jpg, https://x.test/b.jpg",,0`,
    '14,variation,tee-l,Tee - L,1,,,2,,15,22,,,id:12,2',
    '20,variable,cap,Cap,1,,,,,,,,,,0',
    '21,variation,cap-s,Cap - S,1,2001-01-01 0:00:00,,,,7,9,,,cap,1',
    '30,simple,mug,Mug,1,,2001-01-31 23:59:59,8,9,3,5,,,,0',
    '41,variation,gone-s,Gone - S,1,,,,,,9,,,id:40,1',
  ];

  it('folds variations into a parent named by id or by SKU, at the price that holds', async () => {
    const { items, variants, notes } = await inspect(PRODUCTS);
    const tags = ['Wear', 'Tops, tees', 'Salt & sea'];
    expect(items).toEqual([
      { id: '12', title: 'Tee', tags, numbers: { price: 20.5 }, image: 'https://x.test/a.jpg' },
      { id: '20', title: 'Cap', numbers: { price: 7 } },
      { id: '30', title: 'Mug', numbers: { price: 5 } },
    ]);
    expect(Object.fromEntries(variants)).toEqual({ 13: '12', 14: '12', 21: '20' });
    expect(notes.at(-1)).toMatch(/1 row where the parent is not in the file, on line 8/);
  });

  it('folds by SKU too', async () => {
    const { items, variants } = await inspect(PRODUCTS, { itemColumn: 'SKU' });
    expect(items.map(({ id }) => id)).toEqual(['id:12', 'cap', 'mug']);
    expect(Object.fromEntries(variants)).toEqual({ 'tee-s': 'id:12', 'tee-l': 'id:12', 'cap-s': 'cap' });
  });
});

describe('Google Merchant', () => {
  const TSV = [
    'id\ttitle\tlink\timage link\tprice\tsale price\titem group id\tgoogle product category\tproduct type\tsize\tadult\tcustom label 0',
    'a1\tShoe\t/a1\t/a.jpg\t1.299,00 EUR\t999,00 EUR\tA\t187\tWear > Boots, Shoes > Low\t42\tfalse\t1',
    'a2\tShoe 43\t/a2\t/a.jpg\t1.299,00 EUR\t\tA\t187\t\t43\tfalse\t2',
    'b\tTea\t/b\t\t4,50 EUR\t0,00 EUR\t\tFood, Drink > Tea\t\t\ttrue\t3',
  ];

  it('folds a group, unless the id column is chosen', async () => {
    const { items, variants } = await inspect(TSV);
    expect(items).toEqual([
      {
        id: 'A',
        title: 'Shoe',
        tags: ['Wear', 'Boots, Shoes', 'Low'],
        numbers: { price: 999 },
        url: '/a1',
        image: '/a.jpg',
      },
      { id: 'b', title: 'Tea', tags: ['Food, Drink', 'Tea'], numbers: { price: 4.5 }, url: '/b' },
    ]);
    expect(Object.fromEntries(variants)).toEqual({ a1: 'A', a2: 'A' });
    expect((await inspect(TSV, { itemColumn: 'id' })).items.map(({ id }) => id)).toEqual(['a1', 'a2', 'b']);
  });

  it('reads RSS with CDATA, repeated types and a price for shipping', async () => {
    const { items } = await inspect([
      rss(`<item><g:id>b</g:id></item><item><g:id>a1</g:id><title><![CDATA[ Salt & <Sea> ]]></title>
        <g:shipping><g:price>4.95 USD</g:price></g:shipping><g:price>12.99 USD</g:price><link>/a?x=1&amp;y=2</link>
        <g:product_type>A &gt; B</g:product_type><g:product_type>C, D</g:product_type><g:item_group_id>A</g:item_group_id></item>`),
    ]);
    expect(items).toEqual([
      { id: 'b' },
      { id: 'A', title: 'Salt & <Sea>', tags: ['A', 'B', 'C, D'], numbers: { price: 12.99 }, url: '/a?x=1&y=2' },
    ]);
  });

  it("reads Atom, where Google's id outranks the entry's", async () => {
    const { items } = await inspect([
      '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:p="http://base.google.com/ns/1.0"><id>shop</id>',
      '<entry><id>tag:1</id><p:id>a</p:id><title>A</title><link rel="edit" href="/e"/><link href="/a"/></entry></feed>',
    ]);
    expect(items).toEqual([{ id: 'a', title: 'A', url: '/a' }]);
  });

  it.each([
    [rss('<item><g:id>a</g:id><title>A & B</title></item>'), /line 3: the XML is faulty.*&amp;/],
    [rss('<item><g:id>&e;</g:id></item>').replace('<rss', '<!DOCTYPE rss [<!ENTITY e "x">]><rss'), /line 3.*entity/],
    [rss('<item><g:id>a</g:id></item>').slice(0, -16), /cut short/],
    [rss(''), /no <item> or <entry>/],
    ['<?xml version="1.0"?><urlset/>', /not a product feed/],
  ])('refuses the faulty feed %#', async (content, message) => {
    await expect(inspect([content])).rejects.toThrow(message);
  });
});

describe("Amazon's metadata", () => {
  it.each([
    `{'asin': '0001', 'title': "Pot &amp; lid", 'description': 'It\\'s 5" None', 'brand': None, 'price': 12.99, 'imUrl': '/a.jpg', 'salesRank': {'Home': 7}, 'categories': [['Home', 'Pots, Pans'], ['Home']]}`,
    '{"category": ["Home", "Pots, Pans"], "title": "Pot &amp; lid", "main_cat": "Amazon Home", "price": "$12.99", "asin": "0001", "imageURL": ["/s.jpg"], "imageURLHighRes": ["/a.jpg"], "details": {}}',
    '{"title": "Pot & lid", "price": 12.99, "images": [{"thumb": "/s.jpg", "large": "/a.jpg"}], "categories": ["Home", "Pots, Pans"], "details": {"Pieces": "2"}, "parent_asin": "0001"}',
  ])('reads edition %#', async (record) => {
    expect((await inspect([record, record], { strict: true })).items).toMatchObject([
      { id: '0001', title: 'Pot & lid', tags: ['Home', 'Pots, Pans'], numbers: { price: 12.99 }, image: '/a.jpg' },
    ]);
  });

  it('sets aside prices that are scraps of a page, however many', async () => {
    const { items, setAside } = await inspect(
      ['$5.00', '.a-box{margin:0}', '.a-box{margin:0}'].map((price, asin) => JSON.stringify({ asin, price })),
    );
    expect(items.map(({ numbers }) => numbers?.price)).toEqual([5, undefined, undefined]);
    expect(setAside.count).toBe(2);
  });
});

describe('other tables', () => {
  it("reads Personalize's lists and leaves its timestamp", async () => {
    const { items } = await inspect([
      'ITEM_ID,PRICE,CATEGORY_L1,CATEGORY_L2,STYLE,CREATION_TIMESTAMP,DESCRIPTION',
      '1,9.5,"Home, Garden",Pots,plain|old,946684800,a|b',
    ]);
    expect(items).toEqual([
      { id: '1', description: 'a|b', tags: ['Home, Garden', 'Pots', 'plain', 'old'], numbers: { price: 9.5 } },
    ]);
  });

  it("reads RecBole's quoted lists, and takes no token for a number", async () => {
    const { items } = await inspect([
      'item_id:token\tcategories:token_seq\tprice:float\tbrand:token',
      `a\t'Skin Care', "Men's", 'Oils, Balms'\t3.5\t17`,
    ]);
    expect(items).toEqual([{ id: 'a', tags: ['Skin Care', "Men's", 'Oils, Balms'], numbers: { price: 3.5 } }]);
  });

  it('makes no features of codes, stock, switches or times', async () => {
    const { items } = await inspect([
      'id,Barcode,ref,stock_quantity,Weight (g),is_active,inStock,updated_at,seen,pages,vegan',
      'a,40063813,00123,5,250,true,1,45000,1700000000,320,1',
    ]);
    expect(items).toEqual([{ id: 'a', tags: ['vegan'], numbers: { pages: 320 } }]);
  });

  it.each([
    ['12.99 USD', 12.99],
    ['1.299,00 €', 1299],
    ['1\u202f299,50\u00a0€', 1299.5],
    ['$1,299', 1299],
    ['$1,299.50', 1299.5],
    ['₹1,29,999', 129_999],
    ['R$ 9,90', 9.9],
    ["CHF 1'200.-", 1200],
    ['$5.00 - $9.00', 5],
    ['from 7.25', 7.25],
  ])('reads the price %s', async (text, price) => {
    expect((await inspect(['id\tUnit Price', `a\t${text}`])).items).toEqual([{ id: 'a', numbers: { price } }]);
  });

  it('asks for the mark of a price that could be two, and then obeys it', async () => {
    const lines = ['id;price', 'a;1.299 €'];
    await expect(inspect(lines)).rejects.toThrow(/line 2.*--decimal/);
    expect((await inspect(lines, { decimal: 'comma' })).items[0].numbers).toEqual({ price: 1299 });
  });

  it('says when currencies are mixed', async () => {
    expect((await inspect(['id,price', 'a,5 USD', 'b,5 EUR'])).notes.join()).toMatch(/"USD", "EUR".*not converted/);
  });

  it('sets aside a row with no id, but not most rows', async () => {
    expect((await inspect(['id,title', 'a,A', ',B', 'c,C'])).notes.join()).toMatch(
      /1 row where the item id is missing, on line 3/,
    );
    await expect(inspect(['id,title', 'a,A', ',B', ',C'])).rejects.toThrow(/line 3.*2 of 3 rows.*--item-column/);
  });
});
