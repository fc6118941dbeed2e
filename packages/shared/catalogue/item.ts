export const MAX_CATALOGUE_ITEMS = 1_000_000;
export const MAX_ID_LENGTH = 256;

/** Every item needs a row of the model, and row numbers travel as 16 bits. */
export const MAX_LIVE_ITEMS = 60_000;

/** A model carries this many characters of a title or tag or link, and this many tags and numbers of an item. */
export const DETAIL_LIMITS = { textLength: 200, linkLength: 2000, tags: 32, numbers: 16 };

/** What the operator knows about an item without asking any user. */
export interface CatalogueItem {
  id: string;
  title?: string;
  tags?: string[];
  numbers?: Record<string, number>;
  /** The item's page and picture. Each passes `isSafeLink`. */
  url?: string;
  image?: string;
  /** Plain text, as `storedDescription` cuts it. Devices get only its most telling words. */
  description?: string;
  /** An embedding, as `packVector` writes it. Devices get only a short code for it. */
  vector?: string;
  /** An ISO 8601 time. The item is not offered before it. */
  published?: string;
  /** False while the item cannot be had. It is then never offered, and keeps what was learned about it. */
  available?: boolean;
}

/** Whether a link is http(s) or relative, and so runs no script. Browsers skip spaces and control characters in a scheme. */
export function isSafeLink(link: string): boolean {
  // oxlint-disable-next-line no-control-regex
  return link !== '' && !/[\0-\x1f\x7f]/.test(link) && /^(https?:\/\/|(?![^/?#]*:))/i.test(link);
}

export type ItemDetails = Omit<CatalogueItem, 'id' | 'description' | 'vector' | 'available'>;

/** Whether a model can carry this link. */
export function isListableLink(link: string): boolean {
  return link.length <= DETAIL_LIMITS.linkLength && isSafeLink(link);
}

/** The whole model file keeps the first for its arrays, and its reader skips the others. */
export const RESERVED_NAMES = ['$floats', '__proto__', 'constructor', 'prototype'];

/** As much of an item's details as is within the limits. A device applies it again, since a link goes into the app's page. */
export function publishedDetails({ title, tags = [], numbers = {}, url, image, published }: ItemDetails): ItemDetails {
  const short = (text: string): string => (typeof text === 'string' ? text : '').slice(0, DETAIL_LIMITS.textLength);
  const kept = Object.entries(numbers).filter(
    ([name, value]) => !RESERVED_NAMES.includes(name) && name === short(name) && Number.isFinite(value),
  );
  const details: ItemDetails = {};
  if (title) details.title = short(title);
  if (tags.length > 0) details.tags = [...new Set(tags.slice(0, DETAIL_LIMITS.tags).map(short))];
  if (kept.length > 0) details.numbers = Object.fromEntries(kept.slice(0, DETAIL_LIMITS.numbers));
  if (url && isListableLink(url)) details.url = url;
  if (image && isListableLink(image)) details.image = image;
  if (published) details.published = short(published);
  return details;
}
