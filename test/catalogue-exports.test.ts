import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { inspectCatalogue, readCatalogue, type ReadOptions } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';

const fixture = (name: string): string => fileURLToPath(new URL(`fixtures/exports/${name}`, import.meta.url));

function read(name: string, options?: ReadOptions, notes?: string[]): Promise<CatalogueItem[]> {
  return readCatalogue(fixture(name), options, notes);
}

const FEED = [
  { id: 'K10', title: 'Green kettle', tags: ['Home', 'Kitchen'], numbers: { price: 8.5 } },
  { id: 'L20', title: 'Desk lamp', tags: ['Home', 'Lighting'], numbers: { price: 14 }, available: false },
  { id: 'M30', title: 'Tin mug', tags: ['Home', 'Kitchen'], numbers: { price: 2.25 } },
];

describe('exported catalogues', () => {
  it('reads a Merchant feed as TSV and as XML', async () => {
    expect(await read('merchant-feed/feed.tsv')).toEqual(FEED);
    expect(await read('merchant-feed/feed.xml')).toEqual([FEED[0], { ...FEED[1], available: undefined }]);
  });

  it('reads quotation marks that follow a backslash', async () => {
    const titles = (await read('backslash-quotes/books.csv')).map(({ title }) => title);
    expect(titles).toHaveLength(4);
    expect([titles[1], titles[3]]).toEqual(['The "Blue" Shed', 'Say "Go"; Then Stop']);
  });

  it('sets one bad number aside, unless strict', async () => {
    const notes: string[] = [];
    const items = await read('one-bad-number-in-items/items.csv', {}, notes);
    expect(items).toHaveLength(12);
    expect(items.slice(10)).toEqual([
      { id: '11', tags: ['Drama'], numbers: { year: 2001 } },
      { id: '12', tags: ['Comedy'] },
    ]);
    expect(notes).toEqual([expect.stringMatching(/1 cell where "YEAR" is not a number, on line 13/)]);
    await expect(read('one-bad-number-in-items/items.csv', { strict: true })).rejects.toThrow(/line 13.*--strict/);
  });

  it.each(['films.item', 'films-genre.item'])("splits RecBole's sequences in %s", async (name) => {
    expect(await read(`recbole-item-tags/${name}`)).toEqual([
      { id: '1', title: 'Paper Moon Base', tags: ['Comedy', 'Drama'], numbers: { release_year: 1991 } },
      { id: '2', title: 'Long Tide', tags: ['Drama'], numbers: { release_year: 1993 } },
      { id: '3', title: 'Nine Kilns', tags: ['Action', 'Comedy'], numbers: { release_year: 1998 } },
    ]);
  });

  it("keys Amazon's metadata by parent_asin", async () => {
    expect(await read('reviews-parent-asin/meta.jsonl')).toEqual([
      { id: 'P1', title: 'Cloth napkin', tags: ['Home', 'Table'], numbers: { average_rating: 4 } },
      { id: 'P2', title: 'Seed tray', tags: ['Garden'], numbers: { average_rating: 2.5, price: 3.5 } },
    ]);
  });

  it.each([undefined, 'Handle'])("folds Shopify's variants with the id column %s", async (itemColumn) => {
    expect(await read('shopify-variants/products.csv', { itemColumn, strict: true })).toEqual([
      {
        id: 'wool-cap',
        title: 'Wool Cap',
        tags: ['winter', 'wool'],
        numbers: { price: 12 },
        image: 'cap1.jpg',
        description: 'Warm',
      },
      {
        id: 'tin-mug',
        title: 'Tin Mug',
        tags: ['camping'],
        numbers: { price: 6 },
        image: 'mug.jpg',
        description: 'Light',
      },
      {
        id: 'rope-mat',
        title: 'Rope Mat',
        tags: ['door', 'rope'],
        numbers: { price: 20 },
        image: 'mat.jpg',
        description: 'Tough',
      },
    ]);
  });

  it("keeps Shopify's variants apart when their SKU is chosen", async () => {
    const items = await read('shopify-variants/products.csv', { itemColumn: 'Variant SKU', strict: true });
    expect(items.map(({ id }) => id)).toEqual(['WC-S', 'WC-L', 'TM-1', 'RM-1']);
    expect(items[1]).toMatchObject({ title: 'Wool Cap', tags: ['winter', 'wool'], numbers: { price: 13 } });
  });

  it("makes no tags of WooCommerce's switches", async () => {
    expect(await read('woocommerce-sku-vs-id/products.csv', { itemColumn: 'sku' })).toEqual([
      { ...FEED[0], id: 'kettle-g' },
      { ...FEED[1], id: 'lamp-d' },
      { ...FEED[2], id: 'mug-t', tags: ['Home', 'Kitchen', 'Camping'] },
    ]);
  });
});

describe('exports that are read by their words and values', () => {
  const brief = ({ id, title, numbers, tags, image }: CatalogueItem): string =>
    [id, title, Object.values(numbers ?? {}), tags, image?.split('/').at(-1)].join('|');

  it.each([
    ['algolia-events/records.json', 'p1|Blue mug|12.5|Mugs|', 'p2|Tea pot|30|Pots|', 'p3|Green tea|8|Tea|'],
    ['bigcommerce-products/products.csv', '101|Blue mug|12||1.jpg', '102|Tee|20||2.jpg'],
    [
      'magento-products/products.csv',
      'MUG-1|Blue mug|12|Kitchen,Mugs|blue.jpg',
      'POT-1|Tea pot|30|Kitchen,Pots|pot.jpg',
      'TEE|Tee|20|Clothes|tee.jpg',
    ],
    [
      'magento-store-views/products.csv',
      'MUG-1|Blue mug|12|Kitchen,Mugs|blue.jpg',
      'POT-1|Tea pot|30|Kitchen,Pots|pot.jpg',
    ],
    ['rss-news/feed.xml', 'post-1|Brewing green tea||Tea|', 'post-2|Caring for pots||Pots|'],
    ['rss-news/feed.atom', 'post-1|Brewing green tea||Tea|', 'post-2|Caring for pots||Pots|'],
    [
      'shopify-products-json/products.json',
      '7001|Blue mug|12.5|Mugs,kitchen,blue|1.jpg',
      '7002|Tea pot|30|Pots,kitchen|2.jpg',
    ],
    [
      'woocommerce-french/produits.csv',
      '10|Tasse bleue|12.5|Cuisine,Tasses,bleu|1.jpg',
      '11|Tee-shirt|15|Vêtements,coton|2.jpg',
    ],
    ['other-shops/woocommerce-german.csv', '1|Tonkrug|18|Küche,Krüge,Ton|1.jpg', '2|Filzhut|29.9|Mode|2.jpg'],
    [
      'other-shops/wix.csv',
      'product_a1|Clay jug|18|Kitchen,Gifts|ab12~mv2.jpg',
      'product_b2|Felt hat|35|Wear|ef56~mv2.jpg',
    ],
    ['other-shops/squarespace.csv', '5fa1|Clay jug|18|kitchen,jugs,clay,gift|1.jpg', '5fa2|Felt hat|30|wear|3.jpg'],
    [
      'other-shops/odoo.csv',
      'P-001|Clay jug|18|Storable Product,Saleable,Kitchen|',
      'P-002|Felt hat|35|Storable Product,Saleable,Wear|',
    ],
  ])('reads %s, and again by its saved columns', async (name, ...expected) => {
    const { items, notes, settings } = await inspectCatalogue(fixture(name), { strict: true });
    expect(items.map(brief)).toEqual(expected);
    expect(notes.join()).not.toContain('warning');
    expect(await read(name, { ...settings, itemColumn: settings.idColumn })).toEqual(items);
  });

  it.each([
    ['magento-products/products.csv', { 'TEE-S': 'TEE', 'TEE-M': 'TEE' }],
    ['shopify-products-json/products.json', { 9001: '7001', 'MUG-1': '7001', 9002: '7002', 'POT-1': '7002' }],
    ['other-shops/shopware.csv', { b2: 'b1' }],
    ['bigcommerce-products/products.csv', {}],
  ])('knows the variants of %s', async (name, variants) => {
    expect(Object.fromEntries((await inspectCatalogue(fixture(name))).variants)).toEqual(variants);
  });

  it('lists as public only the columns that a feed has', async () => {
    const { publication } = await inspectCatalogue(fixture('rss-news/feed.xml'));
    expect(publication.published).toEqual(['id', 'title', 'link', 'category']);
  });

  it('reads the shape of an unknown language, and asks for the title and the price', async () => {
    const [name, notes] = ['other-shops/woocommerce-finnish.csv', [] as string[]];
    expect((await read(name, {}, notes)).map(brief)[1]).toBe('2|||Vaatteet,Hatut|2.jpg');
    expect(notes.join()).toMatch(/add --title-column Nimi .*add --price-column "Normaali hinta" /);
    const items = await read(name, { titleColumn: 'Nimi', priceColumn: 'Normaali hinta' });
    expect(items.map(brief)[1]).toBe('2|Huopahattu|35|Vaatteet,Hatut|2.jpg');
    await expect(read(name, { priceColumn: 'Ostohinta' })).rejects.toThrow(/withheld as a cost/);
  });
});
