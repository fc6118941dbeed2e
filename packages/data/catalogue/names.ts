import { wordsOfName } from '@hushrec/shared/catalogue';
import { ITEM_NAMES, normalName, TAG_NAMES, TITLE_NAMES, words } from '../formats/columns.js';

const PICTURES = 'image img picture photo productimage mainimage featuredimage cover coverimage poster thumbnail thumb';
const PRICE = '(prices?|prix|tarif|preis|precio|preco|prezzo|prijs|cena|pris|цена|価格|价格)';
const SALE = '(sale(?!s)|special|discounted|promo[a-z]*|angebots?|oferta|rebajado|offerta|actie)';
const REGULAR = '(regul[a-z]*|normale?|listino|vente|venta|verkaufs?|sales|selling|start|ttc|brutto|gross)';

const [ITEM_IDS, ITEM, THING_IDS, ...OTHERS] = ITEM_NAMES;
/** The surest group first. Two columns of one group are ambiguous. */
export const ID_NAMES = [ITEM_IDS, ITEM, ['id'], THING_IDS, ...OTHERS, ['parentasin'], ['handle', 'urlhandle']];

// Shops write the kind of a row in English, whatever the language of the header.
export const WHOLE = /^(product|simple|variable|configurable|grouped|external|bundle|parent)(,.*)?$/i;
export const PART = /^(\w*variation(,.*)?|variant|sku|rule|image|media|child|product_option)$/i;

/** The usual names of each role, normalised, the likeliest first. */
export const NAMES = {
  parent: words('itemgroupid parentasin'),
  title: TITLE_NAMES.flat(),
  tags: [...TAG_NAMES, ...words('producttype producttypes productcategory')],
  /** Broad or vague, so used only for an item that has no other tags. */
  spareTags: words('googleproductcategory maincategory maincat'),
  price: words(
    'price variantprice regularprice pricetaxincluded pricetaxexcluded unitprice productprice itemprice sellingprice currentprice retailprice ' +
      'priceamount pricevalue listprice baseprice actualprice originalprice',
  ),
  salePrice: words('saleprice specialprice discountedprice'),
  link: words(
    'url link permalink href producturl productlink itemurl itemlink pageurl canonicalurl weburl uri externalurl',
  ),
  image: [
    'imageurlhighres',
    ...words(`${PICTURES} images`).flatMap((noun) => words('url link src path urls ').map((ending) => noun + ending)),
    ...words('imageslarge imurl variantimage variantimageurl additionalimagelink'),
  ],
  description: words(
    'description productdescription body bodyhtml summary shortdescription abstract excerpt overview content',
  ),
  vector: words('vector embedding embeddings'),
  published: words(
    'published publishedat publishedon pubdate publishdate publisheddate datepublished publicationdate date',
  ),
  availability: words(
    'available isavailable instock isinstock availability stockstatus stock stockquantity variantinventoryqty',
  ),
};

/** What may be left of a name without its `FILLER`. Any other word, as in "Supplier name", may change the meaning. */
const STEMS: Record<string, RegExp | undefined> = {
  id: /^(object|handle|entity|external|internal|unique)?(id|[ug]uid|sku|ugs|ref(erenc(e|ia))?|n(umber|ummer|r))$/,
  parent: /^(parent|ubergeordnetes|superior|genitore)(id|sku)?$/,
  title: /^(tit(le|re|el|ulo|olo)|name?|nom(e|bre)?|naam|nazwa|bezeichnung|headline|название|имя|商品名称?)$/,
  tags: /^([ck]ategor(y|i[ae]?[sn]?)(l|level|name|path)?\d?|genre(l|level)?\d|tags?|eti[qc][a-z]+|schlagworter|collections?)$/,
  price: new RegExp(`^${REGULAR}?${PRICE}${REGULAR}?$`),
  salePrice: new RegExp(`^(${SALE}${PRICE}|${PRICE}${SALE})$`),
  link: /^(url|link|lien|enlace)$/,
  image: new RegExp(`^(${PICTURES.replaceAll(' ', '|')}|imagen|immagin[ei]|bild|foto|afbeelding)(e?s|er|en)?(urls?)?$`),
  description: /^(kurz|plain)?(descri(ption|pcion|zione|cao)|beschr(eibung|ijving)|opis|описание)(co[ur]+t[ae])?$/,
  availability: /^(stock|inventory|inventario|vorratig|voorraad|lager(bestand)?|available|disponible)$/,
};
const FILLER =
  /\b(produ[ck]t[os]?|prodotto|produit|artikel)|\b(items?|articles?|variants|variations|offers|translations|default|main|base|d[eiou]l?|en|in|op)\b| ?1$/g;

export const PRICE_WORD = new RegExp(PRICE);
export const SALE_WORD = new RegExp(`\\b${SALE}`);
/** A column of such a name is never taken, or suggested, for its values alone. */
export const PRIVATE_WORD = /download|supplier|vendor|invoice|priva|intern(?!al image)|admin|\b(not[aei]|comment|memo)/;

/** Other systems' ids and row numbers are digits, but no measure of the item. */
const IDENTIFIER = /(^|[^a-zA-Z])(id|Id|ID)$|[a-z](Id|ID)$|^(isbn|ean|upc|sku|index$|Unnamed: |#?$)/;

/** What a column is if it says nothing of taste, by the words of its name. */
const NOT_FEATURES: [kind: string, name: RegExp][] = [
  ['code', /\b(sku|barcodes?|gtin|ean|upc|isbn|asin|mpn|code|zip|postcode|phone)( ?\d+)?\b|^custom (label|number)/],
  ['code', /\b(model|part|item|article|serial) (number|no)$|^(parent|position|image position|(sort|menu) order)$/],
  ['switch', /^(is |has )?(published|active|enabled|disabled|visible|hidden|deleted|archived|draft|featured)$/],
  ['switch', /^(is )?(status|visibility|taxable|virtual|downloadable|bundle|gift card|on sale|identifier exists)$/],
  ['stock', /\b(stock|instock|inventory|qty|quantity|availability|backorders?)\b|^(is |has )?available$/],
  ['shipping', /\b(weight|grams|shipping|handling|tax|vat)\b|^(product|package) (length|width|height)$/],
  ['time', /\b(timestamp|date|datetime|created|updated|modified)\b|^\w+ed (at|on)$/],
  ['former price', /\bcompare at\b/],
  ['text', /\b(description|html)\b/],
];

/** Without RecBole's type, a feed's prefix, a remark, or the object that holds the numbers in a JSON catalogue. */
export function plainName(name: string): string {
  return name.replace(/^(numbers\.|g:)|:(token|float)(_seq)?$| \[[^[\]]*\]$/g, '');
}

export function comparable(name: string): string {
  return normalName(plainName(name).replace(/\(/, ' (').replace(/\s+/g, ' '));
}

/** The columns that have one of these names, in the order of the names. */
export function columnsNamed(header: string[], wanted: string[]): number[] {
  const normal = header.map(comparable);
  return wanted.flatMap((name) => [...normal.keys()].filter((column) => normal[column] === name));
}

/** The columns whose names have the role's word: "Nom du produit", "Artikelname", "variants.price". */
export function columnsWorded(header: string[], role: string): number[] {
  const stemOf = (name: string): string => wordsOfName(plainName(name).replace(/\([^()]*\)$/, '')).replace(FILLER, '');
  return [...header.keys()].filter((column) => STEMS[role]?.test(stemOf(header[column]).replaceAll(' ', '')));
}

export function isYearName(name: string): boolean {
  return /\byear\b/.test(wordsOfName(name));
}

export function nonFeatureKind(name: string): string | undefined {
  if (IDENTIFIER.test(plainName(name))) return 'code';
  if (isYearName(name)) return undefined;
  const spaced = wordsOfName(plainName(name));
  return name.endsWith('?') ? 'switch' : NOT_FEATURES.find(([, pattern]) => pattern.test(spaced))?.[0];
}

export function isBlank(cell = ''): boolean {
  return /^(|[-–—]|\?|n\/?a|#n\/a|nan|null|none|\\N)$/i.test(cell);
}
