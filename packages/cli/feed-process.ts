import { once } from 'node:events';
import { inspectCatalogue } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { publicationLines } from './publication.js';

/** The server takes a batch in a few milliseconds. */
const ITEMS_PER_BATCH = 1000;

/** An empty batch is the last. */
export type FeedMessage = { items: CatalogueItem[]; notes?: string[] } | { error: string };

const send = (message: FeedMessage): unknown => process.send?.(message) ?? false;
// The server ends this process, unless it has itself been killed.
process.on('disconnect', () => process.exit());

try {
  const options = JSON.parse(process.argv[3]);
  const read = await inspectCatalogue(process.argv[2], { ...options, itemColumn: options.idColumn });
  const notes = [...read.notes, ...publicationLines(read.publication)];
  for (let from = 0; from < read.items.length; from += ITEMS_PER_BATCH) {
    send({ items: read.items.slice(from, from + ITEMS_PER_BATCH), ...(from === 0 && { notes }) });
    await once(process, 'message');
  }
  send({ items: [] });
} catch (error) {
  send({ error: (error as Error).message });
}
