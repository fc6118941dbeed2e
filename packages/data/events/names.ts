import { ITEM_NAMES, normalName, THINGS, TITLE_NAMES, withIds, words } from '../formats/columns.js';
import { vendorNames } from '../vendors.js';

// The usual column names of event files. A pattern is for the words of a name, as in "click article id".

const PEOPLE = words('customer member visitor reviewer reader listener viewer player person account client profile');

export const VISITORS = vendorNames('visitor');

/** Ids of which one person may have many: those of a browser, a device or a session. */
export const DEVICE_OR_SESSION_ID = /pseudo|anonym|visitor|cookie|session|device|browser|^(clientid|distinctid)$/;

const USER_NAMES = [
  [...withIds(['user']), 'uid'],
  ['user'],
  withIds(PEOPLE),
  [...PEOPLE, 'username'],
  VISITORS,
  words('deviceid device sessionid session'),
  [...words('buyerid shopperid customerno customernumber custid'), ...vendorNames('user')],
  words('email customeremail buyeremail useremail billingemail emailbilling emailaddress'),
];

/** A review names a variant in `asin`, and in `parent_asin` the product that a catalogue lists. */
const EVENT_ITEM_NAMES = [
  ...ITEM_NAMES.slice(0, 2),
  ['parentasin'],
  ...ITEM_NAMES.slice(2),
  [...words('productsku itemsku skuid productcode itemcode'), ...vendorNames('item')],
  vendorNames('spareItem'),
  TITLE_NAMES[0],
  [...words('itemname productname producttitle'), ...vendorNames('title')],
];

const ID = '(id|token|key|code|no|nr|number|uuid|guid|hash|ref|sku|slug)';
const idOf = (nouns: string[]): RegExp =>
  new RegExp(`(?<!order |line )\\b(${nouns.join('|')}) ?${ID}$|^id (${nouns.join('|')})$`);

export const USER = { names: USER_NAMES, patterns: [idOf(['user']), idOf(PEOPLE), idOf(['session', 'cookie'])] };
export const ITEM = { names: EVENT_ITEM_NAMES, patterns: [idOf(['item', 'object', ...THINGS]), /\b(sku|asin|isbn)$/] };
export const ID_ENDING = new RegExp(`\\b(${ID}|url|path)$|^id `);
/** What has ids, or many values, and is neither a user nor an item. */
export const OTHER_THING =
  /\b(order|invoice|transaction|event|review|row|line|session|category|zip|postal|country|price|amount|rating|quantity|unnamed|visit|year|month|week|day|hour)\b/;

/** What an order's line counts, and so where a return shows as a negative number. */
const QUANTITY_NAMES = [
  words('quantity qty'),
  [...words('itemquantity productquantity productqty'), ...vendorNames('quantity')],
  words('quantityordered qtyordered orderquantity orderqty quantitypurchased units unitssold menge cantidad quantité'),
];

export const isQuantity = (name: string): boolean => QUANTITY_NAMES.flat().includes(normalName(name));

export const VALUES = {
  ratings: [
    words('rating ratings'),
    words('userrating bookrating movierating productrating starrating stars score overall rate grade'),
    words('value preference'),
    [...words('reviewscore reviewrating'), ...vendorNames('rating')],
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
export const TIMES = [
  words('timestamp eventtimestamp eventtime unixtime unixtimestamp unixreviewtime timestampms epoch ts'),
  words('datetime eventdate invoicedate orderdate purchasedate transactiondate ordertime occurredat ratedat playedat'),
  words('createdat created datecreated createddate reviewdate'),
  ['date'],
  ['time'],
  words('day when'),
  [
    ...words('timestamputc eventdatetime orderdatetime orderedat purchasedat reviewtime ratingdate'),
    ...vendorNames('time'),
  ],
  [...words('paidat processedat daterated tdat'), ...vendorNames('spareTime')],
  words('receivedat updatedat'),
];

export const TYPES = [
  ['eventtype'],
  ['eventname'],
  ['event'],
  words('actiontype interactiontype behaviortype behaviourtype activitytype feedbacktype eventaction'),
];
/** These may as well hold a kind of product, so their cells have to bear them out. */
export const VAGUE_TYPE = /^(type|kind|verb|transaction ?type|action|interaction|behaviou?r|activity)$/;
/** A status may mark an order or the row that undoes it, and a title may be any word. */
export const NOT_TYPES = /\b(status|state|title|category|genre|tags?|query|term|text|comment)\b/;

/** Flags that may say whether a row was a click, and those that say that it was the opposite. */
export const VERDICT =
  /\b(click|like|vot|thumb|feedback|label|target|recommend|interest|positive|respon|reward|rating)/;
export const REFUSAL_FLAG = /^((is|was) )?(disliked?|hated?|refunded|returned|removed|not interested)$/;

export const TIME_WORD = /\b(time|timestamp|date|datetime|ts|at)\b/;
/** Times of a person or a product, and lengths of time. */
export const OTHER_TIME = /\b(birth|born|dob|regist|sign ?up|join|since|releas|publi|expir|duration|length|phone)/;

/** Names that no row of data holds. */
export const HEADER_WORDS = { noun: '', flag: '', names: [], patterns: [/^(event ?(type|name|time)|time ?stamp)$/] };
