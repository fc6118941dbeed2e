import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { ShelfEvent } from '@hushrec/shared/ranking';
import type { OnShelf } from '../api.js';
import type { Entry } from './consent.js';

/** A purchase belongs to the shelf on which its item was clicked within this time. */
const ATTRIBUTED_MILLISECONDS = 7 * DAY_MILLISECONDS;

/** From the entries that reports may use, so that a click which was withheld gives no purchase its shelf. */
export function shelfEventsOf(shared: Entry[], since: number): ShelfEvent[] {
  const clicks = new Map<string, [shelf: string, time: number]>();
  const events: ShelfEvent[] = [];
  for (const { item, time, onShelf } of shared) {
    const { value, ...where }: OnShelf = onShelf ?? {};
    const isNew = time > since;
    if (where.shelf) {
      events.push({ ...where, kind: item ? 'click' : 'shown', isNew });
      clicks.set(item, [where.shelf, time]);
    }
    const [shelf, clickedAt = 0] = clicks.get(item) ?? [];
    if (value !== undefined)
      events.push({
        kind: 'purchase',
        shelf: time - clickedAt <= ATTRIBUTED_MILLISECONDS ? shelf : undefined,
        value,
        isNew,
      });
  }
  return events;
}
