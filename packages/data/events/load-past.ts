import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { Publication } from '../catalogue/publication.js';
import { columnName, normalName } from '../formats/columns.js';
import { DAY_SECONDS } from '../formats/times.js';
import { counted, quote } from '../messages.js';
import { DEVICE_OR_SESSION_ID } from './names.js';
import { type DataOptions, readFiles } from './read-files.js';

/** `day` is Unix time in days, with its fraction. It is 0 throughout a file without times. */
interface DatedEvent {
  item: string;
  value: number;
  day: number;
}

/** What a shop already knows of its customers. */
export interface Past {
  /** The items file's entries, and no others. */
  catalogue: CatalogueItem[];
  publication: Publication;
  /** Each person's events, in order of time and then of the file. Repeats and unlisted items are kept. */
  people: DatedEvent[][];
  /** The column whose ids are the unit of privacy. */
  userColumn: string;
  /** What was inferred or set aside while reading. They hold exact counts, so they are for the terminal only. */
  notes: string[];
}

/**
 * Reads an event file, with or without times, beside a catalogue that it cannot add to. No user's rows change how another's are read.
 * @example await loadPast({ data: 'orders.csv', items: 'items.csv', feedback: 'clicks' })
 */
export async function loadPast(options: Omit<DataOptions, 'seed' | 'test'> & { items: string }): Promise<Past> {
  const { log, file, listed, publication, notes } = await readFiles(
    { ...options, seed: 0, isHistory: true },
    'history',
  );
  const people = log.userIds.map((): DatedEvent[] => []);
  let unknown = 0;
  for (let row = 0; row < log.length; row++) {
    if (log.items[row] >= listed.length) unknown++;
    const item = log.itemIds[log.items[row]];
    people[log.users[row]].push({ item, value: log.values[row], day: log.seconds[row] / DAY_SECONDS });
  }
  notes.push(`${options.data}: read ${counted(log.length, 'event')} of ${counted(people.length, 'user')}.`);
  if (unknown > 0)
    notes.push(
      `${options.items} does not list the items of ${counted(unknown, 'event')}, which stay out of the model.`,
    );
  for (const events of people) events.sort((a, b) => a.day - b.day);
  const userColumn = columnName(file.rows.head, file.rows.columns.user);
  if (DEVICE_OR_SESSION_ID.test(normalName(userColumn)))
    notes.push(
      `warning: ${quote(userColumn)} seems to name a browser, a device or a session. Epsilon protects each id separately, so a person with several ids gets less protection. If the file has a column of account ids, name it with --user-column.`,
    );
  return { catalogue: listed, publication: publication as Publication, people, userColumn, notes };
}
