import {
  inspectCatalogue,
  inspectEvents,
  type DataOptions,
  type Publication,
  type ReadOptions,
  type SetAsideReason,
} from '@hushrec/data';
import { InputError } from '@hushrec/shared/errors';
import { formatCount, formatTable, printable } from '@hushrec/simulator';
import { saveMapping } from '../mapping.js';
import { checkOutputFile } from '../output-file.js';
import { publicationLines } from '../publication.js';
import { catalogueOptions } from './catalogue.js';

type Flags = Omit<DataOptions, 'data' | 'test' | 'seed'> & { data?: string; json?: boolean; saveMapping?: string };

const ITEMS_SHOWN = 5;
/** Keeps a row on one line of a terminal. */
const WIDEST_CELL = 40;

interface Report extends Partial<Publication> {
  columns: Record<string, string>;
  reasons: SetAsideReason[];
  notes: string[];
}

export async function run(flags: Flags): Promise<void> {
  const { data, items } = flags;
  if (flags.saveMapping !== undefined) checkOutputFile('--save-mapping', flags.saveMapping, [data, items]);
  if (data !== undefined) return showEvents(data, flags);
  if (items !== undefined) return showItems(items, flags);
  throw new InputError('Name a file: --data for events, or --items for a catalogue.');
}

async function showEvents(data: string, flags: Flags): Promise<void> {
  const { itemSettings, ...report } = await inspectEvents({ ...flags, data });
  save(flags, report.settings, itemSettings);
  const { users, items, events, total, times, sample, feedback } = report;
  const rows = sample.map(({ line, user, item, value, time }) => [String(line), user, item, String(value), time ?? '']);
  const totals = [
    ['users', formatCount(users)],
    ['items', formatCount(items)],
    ['events', `${formatCount(events)} distinct pairs of a user and an item`],
    ['total', `${formatCount(total)}, the sum of their values`],
    ...(times ? [['times', `${times.first} to ${times.last}`]] : []),
  ];
  const heading = ['line', 'user', 'item', 'value', times ? 'time' : ''];
  show(report, flags, `${data}, read as ${feedback}`, [heading, ...rows], totals);
}

async function showItems(path: string, flags: Flags): Promise<void> {
  const { items, columns, publication, setAside, notes, settings } = await inspectCatalogue(
    path,
    catalogueOptions(flags),
  );
  save(flags, undefined, settings);
  const sample = items.slice(0, ITEMS_SHOWN);
  const counts = { users: 0, items: items.length, events: 0, total: 0, setAside: setAside.count };
  const report = { ...counts, reasons: setAside.reasons(), columns, ...publication, sample, notes };
  const rows = sample.map(({ id, title = '', tags = [], numbers = {} }) => [
    id,
    title,
    tags.join(', '),
    Object.entries(numbers)
      .map(([name, value]) => `${name}=${value}`)
      .join(', '),
  ]);
  const heading = ['id', 'title', 'tags', 'numbers'];
  show(report, flags, `${path}, read as a catalogue`, [heading, ...rows], [['items', formatCount(items.length)]]);
}

function save(flags: Flags, events?: ReadOptions, items?: ReadOptions): void {
  if (flags.saveMapping === undefined) return;
  saveMapping(flags.saveMapping, { events: events && { ...flags, ...events }, items });
  console.error(printable(`Wrote ${flags.saveMapping}. Give it to other commands with --mapping.`));
}

function show(report: Report, { json }: Flags, title: string, rows: string[][], totals: string[][]): void {
  if (json) {
    for (const note of report.notes) console.error(printable(note));
    return console.log(printable(JSON.stringify(report, null, 2)));
  }
  const reasons = report.reasons.map(({ count, reason, firstLine }) => [
    formatCount(count),
    reason,
    `first on line ${firstLine}`,
  ]);
  // The table of reasons says the same as their notes.
  const notes = report.notes.filter((note) => !report.reasons.some(({ reason }) => note.includes(reason)));
  const { published, withheld = [], excluded = [] } = report;
  const sections: [string, string[][]][] = [
    ['Columns', Object.entries(report.columns).map((cells) => cells.map(shortened))],
    ['First rows', rows.map((cells) => cells.map(shortened))],
    ['Totals', totals],
    ['Set aside', reasons.length > 0 ? reasons : [['nothing']]],
    ['Published', published ? publicationLines({ published, withheld, excluded }).map((line) => [line]) : []],
    ['Notes', notes.map((note) => [note])],
  ];
  const texts = sections
    .filter(([, table]) => table.length > 0)
    .map(([name, table]) => `${name}\n${formatTable(table)}`);
  console.log(printable([title, ...texts].join('\n\n')));
}

function shortened(cell: string): string {
  const line = cell.replaceAll('\n', ' ');
  return line.length > WIDEST_CELL ? `${line.slice(0, WIDEST_CELL)}...` : line;
}
