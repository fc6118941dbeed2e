import { LIST_SEPARATOR } from '../formats/table.js';

/** An element within an `<item>` or `<entry>`. `text` includes that of the elements within it. */
export interface FeedElement {
  name: string;
  attributes: Record<string, string>;
  text: string;
}

const BLOCK_TAG = /^<\/?(?:p|div|br|hr|li|[uo]l|h[1-6]|t[rdh]|table|blockquote|figcaption|img)\b/i;
/** No part can run past the next "<", so the time is linear in the text. */
const TAG = /<[a-z/!][^<>]*>/gi;
const UNSEEN = /^<(\/?)(?:script|style)\b/i;
/** RFC 822, as in "Sat, 02 Jan 2027 09:00:00 GMT". `Date` would take one without a zone for local time. */
const MAIL_DATE = /^(?:\p{L}+,\s*)?(\d{1,2} [a-z]{3,9} \d{2,4})(?: (\d{1,2}:\d\d(?::\d\d)?))?\s*(\S+)?$/iu;
const ZONES: Record<string, string> = { BST: '+0100', CET: '+0100', CEST: '+0200', EET: '+0200', EEST: '+0300' };

/** The columns of an entry of RSS or Atom. Their entities are decoded later, as those of a shop's feed are. */
export function articleFields(elements: FeedElement[]): Map<string, string> {
  const named = (...names: string[]): FeedElement[] =>
    names.flatMap((name) => elements.filter((element) => element.name === name));
  const textOf = (...names: string[]): string => named(...names).find(({ text }) => text)?.text ?? '';
  const link = named('link').find(({ attributes: { rel = 'alternate' } }) => rel === 'alternate');
  const permalink = named('guid').find(({ attributes }) => attributes.isPermaLink !== 'false')?.text ?? '';
  const page = link?.attributes.href ?? (link?.text || (/^https?:/.test(permalink) ? permalink : ''));
  const [title] = named('title');
  const picture = named('enclosure', 'link', 'media:content', 'media:thumbnail', 'itunes:image').find(isPicture);
  const tags = named('category', 'dc:subject').map(
    ({ attributes, text }) => attributes.label || attributes.term || text,
  );
  const fields = {
    id: textOf('id', 'guid') || page,
    title: title?.attributes.type === 'html' ? withoutMarkup(title.text) : (title?.text.replace(/\s+/g, ' ') ?? ''),
    link: page,
    // Each is one tag, whatever commas it has.
    category: tags.map((tag) => tag + LIST_SEPARATOR).join(''),
    image: picture?.attributes.url ?? picture?.attributes.href ?? '',
    description: withoutMarkup(textOf('description', 'summary', 'content:encoded', 'content', 'media:description')),
    published: isoTime(textOf('pubDate', 'published', 'dc:date', 'updated')),
  };
  return new Map(Object.entries(fields).filter(([, value]) => value !== ''));
}

/** Whether an element of XHTML ends a word. */
export function isBlock(name: string): boolean {
  return BLOCK_TAG.test(`<${name}>`);
}

function isPicture({ name, attributes: { rel, type, medium } }: FeedElement): boolean {
  if (name === 'link' && rel !== 'enclosure') return false;
  return (medium ?? type)?.startsWith('image') ?? name.includes(':');
}

export function withoutMarkup(html: string): string {
  let [text, from, isUnseen] = ['', 0, false];
  for (const { 0: tag, index } of html.matchAll(TAG)) {
    if (!isUnseen) text += html.slice(from, index) + (BLOCK_TAG.test(tag) ? ' ' : '');
    if (UNSEEN.test(tag)) isUnseen = tag[1] !== '/';
    from = index + tag.length;
  }
  return (text + (isUnseen ? '' : html.slice(from))).replace(/\s+/g, ' ').trim();
}

/** Any other text is left for the reader of the column. */
function isoTime(written: string): string {
  const [, date, time = '00:00', zone = 'GMT'] = MAIL_DATE.exec(written.replace(/\s+/g, ' ')) ?? [];
  const at = date ? Date.parse(`${date} ${time} ${ZONES[zone] ?? zone}`) : NaN;
  return Number.isNaN(at) ? written : new Date(at).toISOString().replace('.000', '');
}
