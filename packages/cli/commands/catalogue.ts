import {
  firstPlan,
  type LeaderConfig,
  previewReplacement,
  readConfig,
  readExcluded,
  Selector,
  sizeObjection,
  writeCatalogue,
} from '@hushrec/aggregator';
import { counted, inspectCatalogue, type Publication, quote, type ReadOptions } from '@hushrec/data';
import { type CatalogueItem, wordsOfName } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { formatCount, printable } from '@hushrec/simulator';
import { readSource } from '../items-source.js';
import { publicationLines } from '../publication.js';

export type ItemsFlags = ReadOptions & { items: string };

export async function run(
  folder: string,
  flags: ItemsFlags & { includeColumn?: string[]; dryRun?: boolean },
): Promise<void> {
  const config = await readConfig(folder);
  if (config.role === 'helper') throw new InputError("A helper has no catalogue. Give the leader's folder instead.");
  const excludedBefore = await stillExcluded(folder, flags.includeColumn);
  const { items, publication } = await readItems({ ...flags, excludedBefore });
  const held = new Selector(config).select(items);
  // Throws now if the next run could not be planned.
  firstPlan(config, held);
  const tooLarge = sizeObjection(config, items);
  const { lines, warnings } = await previewReplacement(folder, config, items);
  if (!flags.dryRun) await writeCatalogue(folder, items, [...new Set([...excludedBefore, ...publication.excluded])]);
  console.log(printable([...publicationLines(publication), ...lines].join('\n')));
  for (const warning of warnings) console.error(printable(`warning: ${warning}`));
  if (config.feed) console.log('The server follows a feed, which will replace these items when it next changes.');
  for (const line of selectionLines(config, held, items)) console.log(line);
  if (flags.dryRun) return console.log('This was a dry run, so nothing was written.');
  const these = items.length === 1 ? 'this item' : `these ${formatCount(items.length)} items`;
  if (tooLarge)
    console.log(
      `The next run will use ${these}, and devices will get them only when that run has finished. ${tooLarge}`,
    );
  else if (held !== items) console.log('Devices get the selection at their next sync.');
  else
    console.log(`Devices get ${these} at their next sync.${config.users ? ' The next run will train on them.' : ''}`);
}

/** The count is that of a server's first selection. Later ones follow what visitors use, and differ a little. */
export function selectionLines({ selection }: LeaderConfig, held: CatalogueItem[], items: CatalogueItem[]): string[] {
  if (held === items) return [];
  const sections = selection?.sections?.length ? ' A device that names a section holds only its part.' : '';
  return [
    `Devices will hold a selection of about ${formatCount(held.length)} of the ${counted(items.length, 'item')}: the popular and the new.${sections} See docs/reference/selection.md.`,
  ];
}

/** A column stays excluded from feed to feed, until it is included by name. */
async function stillExcluded(folder: string, included: string[] = []): Promise<string[]> {
  const before = await readExcluded(folder);
  if (!before)
    console.error(
      'warning: the previous catalogue cannot be read, so any columns that you excluded before are no longer excluded. Check the columns below.',
    );
  const isAmong = (names: string[], name: string): boolean => names.map(wordsOfName).includes(wordsOfName(name));
  const unknown = included.find((name) => !isAmong(before ?? [], name));
  if (unknown === undefined) return (before ?? []).filter((name) => !isAmong(included, name));
  const remedy = before?.length ? `Give one of ${before.map(quote).join(', ')}.` : 'Leave out the flag.';
  throw new InputError(`--include-column ${quote(unknown)} is not among the excluded columns. ${remedy}`);
}

export async function readItems(flags: ItemsFlags): Promise<{ items: CatalogueItem[]; publication: Publication }> {
  const { items, publication, notes } = await readSource(flags.items, (path) =>
    inspectCatalogue(path, catalogueOptions(flags)),
  );
  for (const note of notes) console.error(printable(note));
  return { items, publication };
}

/** With no event file in sight, --item-column and --id-column say the same. */
export function catalogueOptions(flags: ReadOptions): ReadOptions {
  return { ...flags, itemColumn: flags.idColumn ?? flags.itemColumn };
}
