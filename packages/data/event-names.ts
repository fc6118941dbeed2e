import { ITEM_NAMES, TIME_NAMES, TITLE_NAMES, USER_NAMES, VALUE_NAMES } from './columns.js';

// The usual column names of event files: the common ones, then those of particular shops and analytics tools.

const words = (text: string): string[] => text.split(' ');

/** Analytics tools give every visitor one of these, and a user id only to those who sign in. */
export const VISITOR_NAMES = words('userpseudoid anonymousid');

/** Ids of which one person may have many: those of a browser, a device or a session. */
export const PASSING_ID = /pseudo|anonym|visitor|cookie|session|device|browser|^(clientid|distinctid)$/;

export const EVENT_USER_NAMES = [
  ...USER_NAMES.slice(0, -1),
  VISITOR_NAMES,
  ...USER_NAMES.slice(-1),
  words('distinctid fullvisitorid buyerid shopperid customeruser customerno customernumber custid'),
  words('email customeremail buyeremail useremail billingemail emailbilling emailaddress'),
];

/** A review names a variant in `asin`, and in `parent_asin` the product that a catalogue lists. */
export const EVENT_ITEM_NAMES = [
  ...ITEM_NAMES.slice(0, 2),
  ['parentasin'],
  ...ITEM_NAMES.slice(2).map((group) => group.filter((name) => name !== 'parentasin')),
  words('lineitemsku variantsku productsku itemsku skuid productcode itemcode itemsitemid propertiesproductid'),
  words('propertiessku propertiesitemid'),
  TITLE_NAMES[0],
  words('lineitemname itemname productname producttitle'),
];

/** What an order's line counts, and so where a return shows as a negative number. */
export const QUANTITY_NAMES = [
  words('quantity qty'),
  words('lineitemquantity itemquantity itemsquantity productquantity propertiesquantity productqty netquantity'),
  words('quantityordered qtyordered orderquantity orderqty quantitypurchased units unitssold menge cantidad quantité'),
];

export const EVENT_VALUE_NAMES = {
  ratings: [...VALUE_NAMES.ratings, words('reviewscore reviewrating propertiesrating'), ['eventvalue']],
  // Beside a quantity, `value` is money.
  counts: [...VALUE_NAMES.counts.slice(0, -1), ...QUANTITY_NAMES, ['eventcount'], ...VALUE_NAMES.counts.slice(-1)],
  clicks: VALUE_NAMES.clicks,
};

export const EVENT_TIME_NAMES = [
  ...TIME_NAMES,
  words('originaltimestamp timestamputc eventdatetime orderdatetime orderedat purchasedat reviewtime ratingdate'),
  words('sentat paidat processedat daterated tdat'),
  words('receivedat updatedat'),
];

export const TYPE_NAMES = [
  ['eventtype'],
  ['eventname'],
  ['event'],
  words('actiontype interactiontype behaviortype behaviourtype activitytype eventaction'),
];
/** These may as well hold a kind of product, so their cells have to bear them out. */
export const VAGUE_TYPE_NAMES = words('type action interaction behavior behaviour activity kind verb transactiontype');
