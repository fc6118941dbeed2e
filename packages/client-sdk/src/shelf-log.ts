import { noteWork } from '@hushrec/shared/math';
import type { Use } from './entry.js';
import { byTime } from './shards.js';
import { type Entry, shareableOf, type Terms, underTerms } from './sharing/consent.js';

// The part of the history that says what happened on shelves. Each event is an entry of its own with one click, so consent
// marks it like any other. A showing has no item. The draw of an arm has no click either, so no report can use it.

export const MOST_SHELF_EVENTS = 256;
/** What makes a visitor count once is kept for this many experiments. With so many purchases each, it fills at most 180 places. */
export const KEPT_OF_EXPERIMENTS = { experiments: 12, purchases: 12 };
/** Entering an event passes over the log for each experiment. For each entry, that is about as long as this many multiplications. */
const WORK_PER_EVENT = 400;

export function armIn(log: Entry[], experiment?: string): number | undefined {
  return experiment === undefined
    ? undefined
    : log.find(({ onShelf }) => onShelf?.experiment === experiment)?.onShelf?.arm;
}

/** An event that this page or the next has entered already changes nothing. */
export function enterShelfEvent(log: Entry[], { item, time, onShelf = {} }: Use, terms: Terms): void {
  noteWork(WORK_PER_EVENT * log.length);
  const { shelf, value, experiment, arm } = onShelf;
  const held = armIn(log, experiment);
  const isSame = (other: Entry): boolean =>
    other.item === item && other.onShelf?.shelf === shelf && other.onShelf?.value === value;
  const isDraw = !item && !shelf;
  if (isDraw ? held !== undefined : log.some((other) => other.time >= time && isSame(other))) return;
  // Of two tabs that draw at once, the first to store its arm decides. What the other showed is no part of the experiment.
  const entry = { item, time, onShelf: (held ?? arm) === arm ? onShelf : { shelf } };
  log.push(isDraw ? entry : (underTerms(terms, () => ({ ...entry, clicks: 1 }))() as Entry));
  log.sort(byTime);

  const needed = neededIn(log, terms);
  const isShared = (other: Entry): boolean => shareableOf(other, terms) !== undefined;
  const drop = (test: (other: Entry) => boolean): boolean => {
    const place = log.findIndex((other) => !needed.has(other) && test(other));
    return place >= 0 && log.splice(place, 1).length > 0;
  };
  // Only a shelf's latest showing says anything more. An event that is withheld never takes the place of one that is not.
  if (!item && shelf) drop((other) => other.time < time && isSame(other) && !(terms.isWithdrawn && isShared(other)));
  if (log.length > MOST_SHELF_EVENTS && !drop((other) => !isShared(other))) drop(() => true);
}

/** For each of the latest experiments: the arm, the first showing, and the first click and purchases after it. */
function neededIn(log: Entry[], terms: Terms): Set<Entry | undefined> {
  const experiments = new Set(log.flatMap(({ onShelf }) => onShelf?.experiment ?? []));
  const shared = log.filter((entry) => shareableOf(entry, terms));
  const needed = [...experiments].slice(-KEPT_OF_EXPERIMENTS.experiments).flatMap((id) => {
    const isOwn = ({ onShelf }: Entry): boolean => onShelf?.experiment === id;
    const first = shared.find(isOwn);
    const later = first ? shared.slice(shared.indexOf(first)) : [];
    return [
      log.find(isOwn),
      first,
      later.find(({ item, onShelf }) => item && onShelf?.shelf === first?.onShelf?.shelf),
      ...later.filter(({ onShelf }) => onShelf?.value !== undefined).slice(0, KEPT_OF_EXPERIMENTS.purchases),
    ];
  });
  return new Set(needed);
}
