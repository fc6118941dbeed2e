import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { readCatalogue, type ReadOptions } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';

function read(name: string, options?: ReadOptions, notes?: string[]): Promise<CatalogueItem[]> {
  return readCatalogue(fileURLToPath(new URL(`fixtures/exports/${name}`, import.meta.url)), options, notes);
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
