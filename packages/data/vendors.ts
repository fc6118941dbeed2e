/** How one system writes its catalogue, where the names and the values do not tell. */
export interface CatalogueVendor {
  /** Each matches the name of some column, as written or normalised. */
  marks: RegExp[];
  /** Normalised names by their role, which go before the usual ones. */
  columns?: Record<string, string | undefined>;
  /** Dozens of its columns are settings, so that only those with a role are read. */
  hasSettings?: boolean;
  /** Text is kept as web pages have it, with `&amp;`. */
  isWebText?: boolean;
  /** Any column with a bar in it is a list of tags. */
  hasBarLists?: boolean;
  tagSeparator?: string;
  /** Between the levels of a category. */
  pathStep?: RegExp;
  /** Cells, by their column, that let an item be sold with no stock. */
  soldAnyway?: Record<string, RegExp>;
}

export const SHOP = { hasSettings: true, isWebText: true };

export const CATALOGUE_VENDORS: Record<string, CatalogueVendor> = {
  shopify: {
    ...SHOP,
    marks: [/^(url)?handle$/, /^(variant(sku|price)|option1(name|value)|imagesrc|urlhandle)$/],
    columns: { id: 'id productid handle urlhandle', parent: 'handle urlhandle', spareTags: 'type' },
    tagSeparator: ',',
    soldAnyway: { variantinventorytracker: /^$/, variantinventorypolicy: /^continue$/i },
  },
  woocommerce: {
    ...SHOP,
    marks: [/^type$/, /^name$/, /^regularprice$/, /^(parent|published|instock)$/],
    columns: { kind: 'type' },
    tagSeparator: ',',
  },
  magento: {
    ...SHOP,
    marks: [/^sku$/, /^(storeview|attributeset)code$/],
    columns: { kind: 'producttype', view: 'storeviewcode', variantList: 'configurablevariations' },
    tagSeparator: ',',
    // The first level is the root of every path, such as "Default Category".
    pathStep: /^[^/]*|(?<!\\)\//,
  },
  bigcommerce: {
    ...SHOP,
    marks: [/^item(type)?$/, /^(product)?id$/, /^(options|productcodesku)$/],
    columns: { kind: 'item itemtype' },
    pathStep: /(?<!\\)\//,
  },
  wix: { ...SHOP, marks: [/^handle(id)?$/, /^fieldtype$/], columns: { id: 'handleid handle', kind: 'fieldtype' } },
  // Its "Product URL" is only the last part of a link.
  squarespace: {
    ...SHOP,
    marks: [/^hostedimageurls?$/],
    columns: { unused: 'producttype producturl' },
    pathStep: /\//,
  },
  odoo: { ...SHOP, marks: [/^internalreference$/, /^salesprice$/], pathStep: /^All\b| \/ / },
  merchant: { ...SHOP, marks: [/^id$/, /^(itemgroupid|googleproductcategory)$/] },
  smallMerchant: { ...SHOP, marks: [/^id$/, /^availability$/, /^imagelink$/] },
  prestashop: { ...SHOP, marks: [/^pricetax(ex|in)cluded$/, /^taxrules?id$/] },
  amazon: { marks: [/^(parent)?asin$/], isWebText: true },
  personalize: { marks: [/^ITEM_ID$/], hasBarLists: true },
};

/** Amazon's objects whose keys differ from product to product, and would make thousands of columns. */
export const AMAZON_FREE_FORM = ['details', 'salesRank', 'related'];

/** The flags that end each row of MovieLens 100K's u.item, from its seventh column. The file has no header. */
export const MOVIELENS_GENRES = (
  "Action Adventure Animation Children's Comedy Crime Documentary Drama Fantasy Film-Noir Horror Musical Mystery " +
  'Romance Sci-Fi Thriller War Western'
).split(' ');

/** A `visitor` is the id that everyone has, where only those who sign in have a user id. */
type EventColumn = 'user' | 'visitor' | 'item' | 'spareItem' | 'title' | 'quantity' | 'rating' | 'time' | 'spareTime';

/** What systems call the columns of their events, normalised. These go after the usual names. */
const EVENT_VENDORS: Record<string, Partial<Record<EventColumn, string>>> = {
  shopify: { item: 'lineitemsku variantsku', title: 'lineitemname', quantity: 'lineitemquantity netquantity' },
  woocommerce: { user: 'customeruser' },
  googleAnalytics: { user: 'fullvisitorid', visitor: 'userpseudoid', item: 'itemsitemid', quantity: 'itemsquantity' },
  segment: {
    visitor: 'anonymousid',
    item: 'propertiesproductid',
    spareItem: 'propertiessku propertiesitemid',
    quantity: 'propertiesquantity',
    rating: 'propertiesrating',
    time: 'originaltimestamp',
    spareTime: 'sentat',
  },
  mixpanel: { user: 'distinctid' },
};

export function vendorNames(column: EventColumn): string[] {
  return Object.values(EVENT_VENDORS).flatMap((vendor) => vendor[column]?.split(' ') ?? []);
}
