import sax from 'sax';
import { InputError } from '@hushrec/shared/errors';
import { LIST_SEPARATOR, type Row, type RowHandler, type TableReader } from '../formats/table.js';
import { MAX_COLUMNS, MAX_LINE_LENGTH } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import { articleFields, type FeedElement, isBlock } from './articles.js';
import { comparable, NAMES } from './names.js';

export const FEED_START = /^<(\?xml|!--|(rss|feed|rdf:RDF)[\s>])/;

const FEED_ROOT = /^(rss|feed|rdf:RDF)$/;
const PRODUCT_ELEMENT = /^(item|entry)$/;
const GOOGLE_NAMESPACE = /^https?:\/\/base\.google\.com\/ns\//;
/** A product's deepest element is five levels down. The parser's stack grows with the depth. */
const MAX_DEPTH = 32;

/** One `<item>` or `<entry>`. */
interface FeedEntry {
  line: number;
  depth: number;
  elements: FeedElement[];
}

/** Streams an RSS or Atom feed, of products or articles, as a table. The parser reads no DTD, so it expands and fetches nothing. */
export async function readFeed(text: AsyncIterable<string>, reader: TableReader, path: string): Promise<void> {
  const parser = sax.parser(true);
  const fail = (problem: string): never => {
    throw lineError(path, parser.line + 1, problem);
  };
  const header: Row = { line: 1, cells: ['id'] };
  const googlePrefixes = new Set(['g']);
  const articles = new Set<string>();
  const open: FeedElement[] = [];
  let isAtom = false;
  let handle: RowHandler | undefined;
  let entry: FeedEntry | undefined;
  let depth = 0;

  /** The fields of a product that have one of these prefixes. Only tags may come more than once. */
  function productFields(elements: FeedElement[], hasPrefix: (prefix: string) => boolean): Map<string, string> {
    const fields = new Map<string, string>();
    for (const {
      name: element,
      attributes: { rel = 'alternate', href },
      text,
    } of elements) {
      const [name, prefix = ''] = element.split(':').reverse();
      // Atom gives a page's address as an attribute.
      const value = (name === 'link' && rel === 'alternate' && href) || text;
      if (value === '' || !hasPrefix(prefix)) continue;
      if (!fields.has(name)) fields.set(name, value);
      else if (NAMES.tags.includes(comparable(name))) fields.set(name, fields.get(name) + LIST_SEPARATOR + value);
    }
    return fields;
  }

  function emit({ line, elements }: FeedEntry): void {
    const google = productFields(elements, (prefix) => googlePrefixes.has(prefix));
    const plain = productFields(elements, (prefix) => prefix === '');
    // RSS has no `id` or `price` of its own, so they mark a shop's feed that lacks Google's prefix.
    const isProduct = google.size > 0 || plain.has('price') || (plain.has('id') && !isAtom);
    const fields = isProduct
      ? new Map([['id', plain.get('guid') ?? ''], ...plain, ...google])
      : articleFields(elements);
    const id = isProduct ? undefined : fields.get('id');
    // A feed may list an article again when it is corrected, with the newest first.
    if (id !== undefined && articles.size === articles.add(id).size) return;
    for (const name of fields.keys()) if (!header.cells.includes(name)) header.cells.push(name);
    if (header.cells.length > MAX_COLUMNS)
      fail(`the products exceed the limit of ${counted(MAX_COLUMNS, 'kind')} of element. Export fewer fields.`);
    const cells = header.cells.map((name) => fields.get(name) ?? '');
    handle ??= reader.begin({ header, sample: [{ line, cells }], isJson: false });
    handle(cells, line);
  }

  parser.onopentag = ({ name, attributes }: sax.Tag): void => {
    if (++depth > MAX_DEPTH) fail(`the elements are nested more than ${MAX_DEPTH} deep. Export the feed again.`);
    if (depth === 1 && !FEED_ROOT.test(name))
      fail(`this XML starts with ${quote(name)}, so it is not a product feed. Export an RSS or Atom feed, or CSV.`);
    for (const [key, value] of Object.entries(attributes)) {
      if (key.startsWith('xmlns:') && GOOGLE_NAMESPACE.test(value)) googlePrefixes.add(key.slice('xmlns:'.length));
    }
    isAtom ||= depth === 1 && name === 'feed';
    // Other elements within an element are markup, or describe the author, the source or the shipping.
    if (entry && (entry.depth === depth - 1 || name.startsWith('media:')) && entry.elements.length <= MAX_COLUMNS)
      entry.elements.push((open[depth] = { name, attributes, text: '' }));
    if (!entry && PRODUCT_ELEMENT.test(name)) entry = { line: parser.line + 1, depth, elements: [] };
  };
  parser.ontext = parser.oncdata = (piece: string): void => {
    const element = open.at(-1);
    if (element && (element.text += piece).length > MAX_LINE_LENGTH)
      fail(`${quote(element.text)} is longer than the limit of ${counted(MAX_LINE_LENGTH, 'character')}. Shorten it.`);
  };
  parser.onclosetag = (name: string): void => {
    const element = open.at(-1);
    if (element) element.text = open[depth] ? element.text.trim() : element.text + (isBlock(name) ? ' ' : '');
    if (open[depth]) open.length = open.findLastIndex((other, at) => other && at < depth) + 1;
    if (entry?.depth !== depth--) return;
    emit(entry);
    entry = undefined;
  };
  parser.onerror = ({ message }: Error): void => {
    const remedy = /entity/i.test(message)
      ? 'Write "&" as "&amp;". If the file defines its own entities, replace each one with its text.'
      : 'Correct it, or export the feed again if it was cut short.';
    fail(`the XML is faulty: ${quote(message.split('\n')[0])}. ${remedy}`);
  };

  for await (const chunk of text) parser.write(chunk);
  parser.close();
  if (!handle)
    throw new InputError(`${path} lists no items: it has no <item> or <entry>. Check the export that made it.`);
}
