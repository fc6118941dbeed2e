import { ITEM_NAMES, TITLE_NAMES, withIds, words } from '../formats/columns.js';

// The usual column names of event files: the common ones, then those of particular shops and analytics tools.

const PEOPLE = words('customer member visitor reviewer reader listener viewer player person account client profile');

/** Analytics tools give every visitor one of these, and a user id only to those who sign in. */
export const VISITOR_NAMES = words('userpseudoid anonymousid');

/** Ids of which one person may have many: those of a browser, a device or a session. */
export const DEVICE_OR_SESSION_ID = /pseudo|anonym|visitor|cookie|session|device|browser|^(clientid|distinctid)$/;

export const USER_NAMES = [
  [...withIds(['user']), 'uid'],
  ['user'],
  withIds(PEOPLE),
  [...PEOPLE, 'username'],
  VISITOR_NAMES,
  words('deviceid device sessionid session'),
  words('distinctid fullvisitorid buyerid shopperid customeruser customerno customernumber custid'),
  words('email customeremail buyeremail useremail billingemail emailbilling emailaddress'),
];

/** A review names a variant in `asin`, and in `parent_asin` the product that a catalogue lists. */
export const EVENT_ITEM_NAMES = [
  ...ITEM_NAMES.slice(0, 2),
  ['parentasin'],
  ...ITEM_NAMES.slice(2),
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

export const VALUE_NAMES = {
  ratings: [
    words('rating ratings'),
    words('userrating bookrating movierating productrating starrating stars score overall rate grade'),
    words('value preference'),
    words('reviewscore reviewrating propertiesrating'),
    ['eventvalue'],
  ],
  counts: [
    words('count counts playcount plays listencount listens'),
    words('views viewcount clicks clickcount visits purchases quantity qty weight frequency'),
    ...QUANTITY_NAMES,
    ['eventcount'],
    // Last, because beside a quantity it is money.
    ['value'],
  ],
  clicks: [words('clicked click isclick isclicked clicks'), words('liked like purchased viewed watched label')],
};

/** Where a file has both a date and a time of day, the date is the one that places an event. */
export const TIME_NAMES = [
  words('timestamp eventtimestamp eventtime unixtime unixtimestamp unixreviewtime timestampms epoch ts'),
  words('datetime eventdate invoicedate orderdate purchasedate transactiondate ordertime occurredat ratedat playedat'),
  words('createdat created datecreated createddate reviewdate'),
  ['date'],
  ['time'],
  words('day when'),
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
