import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { Scale } from '@hushrec/shared/parameters';
import type { Publication } from '../catalogue/publication.js';
import { type Dataset, inferScale, publicScale } from '../dataset.js';
import { columnName } from '../formats/columns.js';
import { counted } from '../messages.js';
import { type EventFile, type OnEvent, type Purpose, readEvents } from './file.js';
import { EventLog } from './log.js';
import { itemSpeller, type Listing, matchListing, readHistoryListing, readListing } from './match-items.js';
import type { EventOptions } from './rows.js';

export type DataOptions = { data: string; test?: string; items?: string; seed: number } & EventOptions;

/** The events of --data and then of --test, with the items that --items lists numbered first. */
interface Files {
  log: EventLog;
  firstTestRow: number;
  /** How --data was read. */
  file: EventFile;
  repeats: number;
  listed: CatalogueItem[];
  publication?: Publication;
  itemSettings?: Listing['settings'];
  knownScale?: Scale;
  notes: string[];
}

export async function readFiles(options: DataOptions, purpose: Purpose, onEvent?: OnEvent): Promise<Files> {
  const { data, test, items } = options;
  const knownScale = publicScale(options.feedback, options.scale);
  if (options.excludeColumn && items === undefined)
    throw new InputError('--exclude-column names a column of --items. Add --items, or leave out --exclude-column.');
  const notes: string[] = [];
  const log = new EventLog();
  // The small file goes first, so that a fault in it costs no wait.
  let listing =
    items === undefined ? undefined : await (options.isHistory ? readHistoryListing : readListing)(items, options);
  const spellItem = options.isHistory && listing ? itemSpeller(listing) : undefined;

  const file = await readEvents(data, { ...options, spellItem }, purpose, log, notes, onEvent);
  if (log.length === 0)
    throw new InputError(`${data} has no events: its returns cancel all its orders. Export more orders.`);
  if (listing && items !== undefined)
    listing = await matchListing(listing, { ...options, items }, log.itemIndex, file.rows);
  const fold = (events: EventFile, from: number): void => {
    if (!listing?.variants.size || !log.foldVariants(from, listing.variants)) return;
    events.mergeAgain();
    notes.push(`Counted the events of each variant as events of its product in ${items}.`);
  };
  fold(file, 0);
  if (/customer/i.test(columnName(file.rows.head, file.rows.columns.user)) && log.userIndex.find('0') >= 0) {
    notes.push(`${data}: read the customer "0" as one person. If it stands for guests, empty those cells.`);
  }

  const [firstTestRow, knownUsers] = [log.length, log.userIds.length];
  const testFile = test === undefined ? undefined : await readEvents(test, options, 'test', log, notes);
  if (testFile) fold(testFile, firstTestRow);
  if (testFile && log.users.subarray(firstTestRow, log.length).every((user) => user >= knownUsers)) {
    notes.push(`warning: none of the users in ${test} is in ${data}, so none has a history. Use the same ids in both.`);
  }
  if (file.rows.returns > 0 || testFile?.rows.returns) log.dropUnusedIds();
  if (listing) log.listFirst(listing.items, listing.variants);
  notes.unshift(...(listing?.notes ?? []));
  const repeats = file.repeats + (testFile?.repeats ?? 0);
  const { items: listed = [], publication, settings: itemSettings } = listing ?? {};
  return { log, firstTestRow, file, repeats, listed, publication, itemSettings, knownScale, notes };
}

/** `use` is what the training events are for, and `overlap` how many of them went to testing. */
export function requireEvents(options: DataOptions, use: string, train: number, test: number, overlap: number): void {
  const remedy = overlap > 0 ? 'Give --test rows that are not in --data, or leave out --test.' : 'Give more events.';
  if (train === 0) throw new InputError(`${options.data} leaves no events to ${use}. ${remedy}`);
  if (test === 0 && options.test !== undefined)
    throw new InputError(`${options.test} has no events to test on. Leave out --test.`);
}

/** The parts of a dataset that do not depend on how its events are arranged. */
export function describeFiles(
  { log, listed, knownScale, notes }: Files,
  values: Float64Array[],
  options: DataOptions,
): Pick<Dataset, 'feedback' | 'scale' | 'userIds' | 'catalogue' | 'notes' | 'eventWeights'> {
  const { feedback } = options;
  const scale = knownScale ?? inferScale(values, options.data);
  if (!knownScale) notes.push(...scaleNotes(scale));
  const unlisted = log.itemIds.slice(listed.length).map((id) => ({ id }));
  if (options.items !== undefined && unlisted.length > 0) {
    notes.push(`Added ${counted(unlisted.length, 'item')} that the events name and ${options.items} does not list.`);
  }
  const eventWeights = options.events?.filter(([, weight]) => weight > 0);
  // Today's stock says nothing of what could be had when the events took place.
  const catalogue = [
    ...listed.map((item) => (item.available === false ? { ...item, available: true } : item)),
    ...unlisted,
  ];
  return { feedback, scale, userIds: log.userIds, catalogue, notes, ...(eventWeights && { eventWeights }) };
}

export function scaleNotes({ low, high }: Scale): string[] {
  const inferred = `Inferred the scale ${low}:${high} from the ratings. A deployment must declare it with --scale.`;
  return low === 0 ? [inferred, 'Read 0 as the lowest rating. If it means "not rated", add --unrated 0.'] : [inferred];
}
