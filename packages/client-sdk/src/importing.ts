import * as v from 'valibot';
import { unpackVector } from '@hushrec/shared/catalogue';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { VISIT_GAP_DAYS } from '@hushrec/shared/ranking';
import type { ExportedData, HistoryEntry, SourceCounts } from './api.js';
import { storedDetailsOf } from './details.js';
import { countsOf } from './entry.js';
import { HushrecError } from './errors.js';
import { countsSchema, entryFields, usesSchema } from './history-schema.js';
import { demand, idOf, idsOf, isPositive, MOST_IMPORTED } from './input.js';
import { type Edit, type Entry, type Terms, underTerms } from './sharing/consent.js';
import { countsBySource, sourceOf } from './sources.js';

// Merging another device's export.

const entrySchema = v.object({ ...entryFields, shareable: v.optional(v.nullable(usesSchema)) });

/** What the export does to each item's entry. It throws unless all of it is sound. */
export function editsFrom(data: ExportedData, now: number): Map<string, (terms: Terms) => Edit> {
  demand(Array.isArray(data?.history), 'The data', 'the whole object that exportData() returned', data);
  if (data.version !== 1) {
    throw new HushrecError(
      'invalid-input',
      `This SDK reads exports of format version 1, but this export has version ${data.version}. Upgrade the SDK in your app.`,
    );
  }
  const { history, sources } = data;
  demand(history.length <= MOST_IMPORTED, 'The history', `at most ${MOST_IMPORTED} items`, history.length);
  const edits = Array.from(history, (given, i): [string, (terms: Terms) => Edit] => {
    const name = `history[${i}]`;
    const { shareable, ...entry } = checked(name, entrySchema, given);
    const item = idOf(entry.item, `${name}.item`);
    const { vector, ...text } = entry.details ?? {};
    entry.details &&= storedDetailsOf(`${name}.details`, {
      ...text,
      vector: vector === undefined ? vector : unpackVector(vector),
    });
    idsOf(`${name}.preferredTo`, entry.preferredTo ?? []);
    // The history may have been filtered since, so its counts are found by the item.
    const listed = sources && Object.prototype.hasOwnProperty.call(sources, item) ? sources[item] : undefined;
    const counts = listed ? checked(`sources[${JSON.stringify(item)}]`, countsSchema, listed) : countsBySource(entry);
    const amounts = [entry, ...counts].flatMap(({ clicks = 0, events = [] }) => [clicks, ...events.map(([, n]) => n)]);
    const isSound = [...amounts, entry.shown ?? 0].every((amount) => amount === 0 || isPositive(amount));
    demand(isSound, `Each count of ${name}`, 'at least 0', Math.min(...amounts));
    const dated = <T extends HistoryEntry>(uses: T): T => ({ ...uses, item, time: Math.min(uses.time, now) });
    const whole: Edit = (old) => merged(old, dated(entry), counts);
    const editUnder = (terms: Terms): Edit => {
      // Both devices' consent must cover an event, and a sum does not say which of its events came after this one's.
      const allowed = terms.from > 0 ? null : shareable === undefined ? entry : shareable;
      return underTerms(terms, whole, (old) => (allowed ? merged(old, dated(allowed)) : old), allowed === entry);
    };
    return [item, editUnder];
  });
  return new Map(edits);
}

function checked<S extends v.GenericSchema>(name: string, schema: S, value: unknown): v.InferOutput<S> {
  const result = v.safeParse(schema, value);
  demand(result.success, name, 'exactly as exportData() returned it', value);
  return result.output;
}

/** The later rating and details win. With no `counts`, as for a shareable part, the greater of the two entries' counts is kept. */
function merged(old: Entry | undefined, other: HistoryEntry, counts?: SourceCounts[]): Entry {
  const both = old ? [old, other] : [other];
  const used = both.filter(({ rating, clicks }) => (rating ?? clicks) !== undefined).sort((a, b) => a.time - b.time);
  const time = used[used.length - 1]?.time ?? old?.time ?? other.time;
  const earlier = used
    .flatMap((entry) => [entry.time, entry.earlierTime ?? Infinity])
    .filter((before) => time - before > VISIT_GAP_DAYS * DAY_MILLISECONDS);
  const spans = both.flatMap(({ imported }) => imported ?? []);
  const preferredTo = [...new Set(both.flatMap((entry) => entry.preferredTo ?? []))];
  const source = sourceOf(old);
  const bySource = new Map<number, SourceCounts>();
  const all = counts
    ? [...countsBySource(old), ...counts]
    : used.flatMap(({ clicks, events }) => (clicks === undefined ? [] : { source: 0, clicks, events }));
  for (const one of all) if (one.clicks >= (bySource.get(one.source)?.clicks ?? 0)) bySource.set(one.source, one);
  const kept = [...bySource.values()];
  const others = kept.filter((one) => one.source !== source);
  return {
    ...Object.assign({}, ...both),
    rating: used.reduce<number | undefined>((latest, { rating }) => rating ?? latest, undefined),
    details: used.reduce((latest, { details }) => details ?? latest, old?.details),
    time,
    ...(kept.length > 0 && sumOf(kept)),
    ...(earlier.length > 0 && {
      earlierTime: Math.max(...earlier),
      visits: Math.max(2, ...used.map(({ visits = 1 }) => visits)),
    }),
    ...(old?.shown && other.shown && { shown: Math.max(old.shown, other.shown) }),
    ...(spans.length > 0 && { imported: [Math.min(...spans), Math.max(...spans)] }),
    ...(preferredTo.length > 0 && { preferredTo }),
    source,
    others: others.length > 0 ? others : undefined,
  };
}

function sumOf(counts: SourceCounts[]): Partial<HistoryEntry> {
  return counts.reduce<Partial<HistoryEntry>>((sum, one) => countsOf(sum, one), {});
}
