import { type ColumnRole, ITEM_NAMES, normalName, TAG_NAMES, TITLE_NAMES, words } from '../formats/columns.js';

/** A system whose export has dozens of settings, so that only its known columns are read. */
export type Shop = 'shopify' | 'woocommerce' | 'merchant' | 'prestashop';

/** Normalised column names, the likeliest first. */
export const NAMES = {
  handle: words('handle urlhandle'),
  group: words('itemgroupid parentasin'),
  variantCodes: words('variantsku sku variantid'),
  price: words(
    'price variantprice regularprice pricetaxincluded pricetaxexcluded unitprice productprice itemprice sellingprice currentprice retailprice ' +
      'priceamount pricevalue listprice baseprice actualprice originalprice',
  ),
  salePrice: words('saleprice specialprice discountedprice'),
  salePeriod: words('salepriceeffectivedate datesalepricestarts datesalepriceends'),
  /** Paths in which a comma belongs to a name, as in "Food, Beverages & Tobacco > Beverages". */
  taxonomy: words('productcategory producttype googleproductcategory maincategory maincat'),
  /** Broad or vague, so used only for an item that has no other tags. */
  spareTags: words('googleproductcategory maincategory maincat'),
  url: words(
    'url link permalink href producturl productlink itemurl itemlink pageurl canonicalurl weburl uri externalurl',
  ),
  image: [
    'imageurlhighres',
    ...words(
      'image img picture photo productimage mainimage featuredimage cover coverimage poster thumbnail thumb images',
    ).flatMap((noun) => ['url', 'link', 'src', 'path', 'urls', ''].map((ending) => noun + ending)),
    ...words('imageslarge imurl variantimage variantimageurl additionalimagelink'),
  ],
};

/** Personalize numbers the levels of a hierarchy: CATEGORY_L1, GENRE_L2. */
const TAG_LEVEL = /^(category|genre)(l|level)?\d$/;
const MORE_TAG_NAMES = words('producttype producttypes productcategory productcategories producttags');

/** Other systems' ids and row numbers are digits, but no measure of the item. */
const IDENTIFIER = /(^|[^a-zA-Z])(id|Id|ID)$|[a-z](Id|ID)$|^(isbn|ean|upc|sku|index$|Unnamed: |#?$)/;

/** What a column is if it says nothing of taste, by the words of its name. */
const NOT_FEATURES: [kind: string, name: RegExp][] = [
  ['code', /\b(sku|barcodes?|gtin|ean|upc|isbn|asin|mpn|code|zip|postcode|phone)( ?\d+)?\b|^custom (label|number)/],
  ['code', /\b(model|part|item|article|serial) (number|no)$|^(parent|position|image position|(sort|menu) order)$/],
  [
    'switch',
    /\?$|^(is |has )?(published|active|enabled|disabled|visible|hidden|deleted|archived|draft|featured|available)$/,
  ],
  ['switch', /^(is )?(status|visibility|taxable|virtual|downloadable|bundle|gift card|on sale|identifier exists)$/],
  ['stock', /\b(stock|instock|inventory|qty|quantity|availability|backorders?)\b/],
  ['shipping', /\b(weight|grams|shipping|handling|tax|vat)\b|^(product|package) (length|width|height)$/],
  ['time', /\b(timestamp|date|datetime|created|updated|modified)\b|^\w+ed (at|on)$/],
  ['former price', /\bcompare at\b/],
  ['text', /\b(description|html)\b/],
];

export function catalogueRoles(itemColumn?: string): ColumnRole[] {
  const [itemIds, item, thingIds, ...others] = ITEM_NAMES;
  const names = [itemIds, item, ['id'], thingIds, ...others, ['parentasin'], NAMES.handle, ['gid']];
  return [
    { noun: 'item id', flag: '--item-column', chosen: itemColumn, names },
    { noun: 'title', flag: '', names: [...TITLE_NAMES, ['gtitle']] },
    { noun: 'tags', flag: '', names: [TAG_NAMES] },
  ];
}

/** Without RecBole's type, a feed's prefix, or the object that holds the numbers in a JSON catalogue. */
export function plainName(name: string): string {
  return name.replace(/^(numbers\.|g:)|:(token|float)(_seq)?$/g, '');
}

/** The columns that have one of these names, in the order of the names. */
export function columnsNamed(header: string[], wanted: string[]): number[] {
  const normal = header.map((name) => normalName(plainName(name).replace(/\(/, ' (').replace(/\s+/g, ' ')));
  return wanted.flatMap((name) => [...normal.keys()].filter((column) => normal[column] === name));
}

export function shopOf(header: string[]): Shop | undefined {
  const has = (names: string[]): boolean => columnsNamed(header, names).length > 0;
  if (has(NAMES.handle) && has(words('variantsku variantprice option1name option1value imagesrc urlhandle')))
    return 'shopify';
  if (has(['type']) && has(['name']) && has(['regularprice']) && has(words('parent published instock')))
    return 'woocommerce';
  if (has(['id']) && (has(words('itemgroupid googleproductcategory')) || (has(['availability']) && has(['imagelink']))))
    return 'merchant';
  if (has(words('pricetaxexcluded pricetaxincluded')) && has(words('taxrulesid taxruleid'))) return 'prestashop';
  return undefined;
}

export function isAmazon(header: string[]): boolean {
  return columnsNamed(header, ['asin', 'parentasin']).length > 0;
}

export function isTagName(name: string): boolean {
  const normal = normalName(plainName(name));
  return TAG_NAMES.includes(normal) || MORE_TAG_NAMES.includes(normal) || TAG_LEVEL.test(normal);
}

export function isYearName(name: string): boolean {
  return /\byear\b/.test(spacedName(name));
}

export function nonFeatureKind(name: string): string | undefined {
  if (IDENTIFIER.test(plainName(name))) return 'code';
  if (isYearName(name)) return undefined;
  const spaced = spacedName(name);
  return NOT_FEATURES.find(([, pattern]) => pattern.test(spaced))?.[0];
}

/** "inStock", "IN_STOCK" and "In stock" are all "in stock". */
function spacedName(name: string): string {
  return plainName(name)
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .replace(/[^\p{L}\p{N}?]+/gu, ' ')
    .trim()
    .toLowerCase();
}

export function isBlank(cell = ''): boolean {
  return /^(|[-–—]|\?|n\/?a|#n\/a|nan|null|none|\\N)$/i.test(cell);
}
