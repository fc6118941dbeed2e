import { MAX_ID_LENGTH } from '@hushrec/shared/catalogue';
import type { TrackOptions } from '../api.js';
import { storedDetailsOf } from '../details.js';
import type { Use } from '../entry.js';
import type { Permission } from '../history.js';
import { writeNote } from './page-outbox.js';
import type { Call } from './pending-decisions.js';

/** Events that the worker has yet to store. A click on a link is one, as its page goes. */
export class PendingEvents {
  /** What consent allows, as the worker last said. Undefined while that may be changing. */
  permission?: Permission;
  private readonly uses = new Set<Use & { terms: Permission }>();

  constructor(private readonly key: string) {}

  during<T>(call: Call, done: Promise<T>): Promise<T> {
    const [use, terms] = [useOf(call), this.permission];
    if (!use || !terms?.mayStore) return done;
    const event = { ...use, terms };
    this.uses.add(event);
    return done.finally(() => this.uses.delete(event));
  }

  clear(): void {
    this.uses.clear();
  }

  /** The history reads these as a closing page's own events, and enters none twice. */
  save(): void {
    if (this.uses.size > 0) writeNote({ key: this.key, text: JSON.stringify({ version: 1, value: [...this.uses] }) });
  }
}

/** The event that a call records, if it is a sound one. */
export function useOf({ method, args: [id, given], time }: Call): Use | undefined {
  const item = typeof id === 'string' || Number.isSafeInteger(id) ? String(id) : '';
  if (!item || item.length > MAX_ID_LENGTH) return undefined;
  if (method === 'rate') return Number.isFinite(given) ? { item, time, rating: given as number } : undefined;
  if (method !== 'click' && method !== 'track') return undefined;
  const { type, count: clicks = 1, details } = (method === 'click' ? { count: given } : (given ?? {})) as TrackOptions;
  if (!(Number.isFinite(clicks) && clicks > 0)) return undefined;
  const events: Use['events'] = typeof type === 'string' ? [[type, clicks]] : undefined;
  try {
    return { item, time, clicks, events, details: storedDetailsOf('details', details) };
  } catch {
    // The worker says what is wrong.
    return undefined;
  }
}
