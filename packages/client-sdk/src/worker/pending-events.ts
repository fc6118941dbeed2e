import { MAX_ID_LENGTH } from '@hushrec/shared/catalogue';
import type { TrackOptions } from '../api.js';
import { storedDetailsOf } from '../details.js';
import type { Use } from '../entry.js';
import type { Permission } from '../history.js';
import { onShelfOf, shelfOf } from '../input.js';
import { writeNote } from './page-outbox.js';
import type { Call } from './pending-decisions.js';

/** Events that the worker has yet to store. A click on a link is one, as its page goes. */
export class PendingEvents {
  /** What consent allows, as the worker last said. Undefined while that may be changing. */
  permission?: Permission;
  private readonly uses = new Set<Use & { terms: Permission }>();

  constructor(private readonly key: string) {}

  during<T>(call: Call, done: Promise<T>): Promise<T> {
    const terms = this.permission;
    if (!terms?.mayStore) return done;
    const events = usesOf(call).map((use) => ({ ...use, terms }));
    for (const event of events) this.uses.add(event);
    return done.finally(() => events.forEach((event) => this.uses.delete(event)));
  }

  clear(): void {
    this.uses.clear();
  }

  /** The history reads these as a closing page's own events, and enters none twice. */
  save(): void {
    if (this.uses.size > 0) writeNote({ key: this.key, text: JSON.stringify({ version: 1, value: [...this.uses] }) });
  }
}

/** The events that a call records, if it is a sound one. */
export function usesOf({ method, args: [id, given], time }: Call): Use[] {
  const options = (typeof given === 'object' ? { ...given } : { count: given }) as TrackOptions;
  const { type, count: clicks = 1, details, shelf } = options;
  try {
    // Only the worker knows the arm, so an experiment counts this visitor from the next showing.
    if (method === 'shown') return shelf ? [{ item: '', time, onShelf: { shelf: shelfOf(shelf) } }] : [];
    const item = typeof id === 'string' || Number.isSafeInteger(id) ? String(id) : '';
    if (!item || item.length > MAX_ID_LENGTH) return [];
    if (method === 'rate') return Number.isFinite(given) ? [{ item, time, rating: given as number }] : [];
    if (method !== 'click' && method !== 'track') return [];
    const onShelf = onShelfOf(options);
    const logged = onShelf ? [{ item, time, onShelf }] : [];
    if (!(Number.isFinite(clicks) && clicks > 0)) return clicks === 0 && shelf ? logged : [];
    const events: Use['events'] = typeof type === 'string' ? [[type, clicks]] : undefined;
    return [{ item, time, clicks, events, details: storedDetailsOf('details', details) }, ...logged];
  } catch {
    // The worker says what is wrong.
    return [];
  }
}
