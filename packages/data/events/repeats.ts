import type { Feedback } from '@hushrec/shared/parameters';
import type { EventLog } from './log.js';

/** Less than this is what rounding leaves of 0.1 + 0.2 - 0.3. */
const LEAST_COUNT = 1e-9;

/** Goes backwards through the rows from `from` on that a later row repeats, and gives the pair's last row too. */
export function forEachRepeat(log: EventLog, from: number, onRepeat: (row: number, last: number) => void): void {
  const { users, items, length } = log;
  // Each user's rows as a chain from the last to the first, which spares a table of every pair.
  const lastOfUser = new Int32Array(log.userIds.length).fill(-1);
  const earlierRow = new Int32Array(length);
  for (let row = from; row < length; row++) {
    earlierRow[row] = lastOfUser[users[row]];
    lastOfUser[users[row]] = row;
  }
  const lastOfItem = new Int32Array(log.itemIds.length).fill(-1);
  for (let user = 0; user < lastOfUser.length; user++) {
    for (let row = lastOfUser[user]; row >= 0; row = earlierRow[row]) {
      const last = lastOfItem[items[row]];
      if (last >= 0 && users[last] === user) onRepeat(row, last);
      else lastOfItem[items[row]] = row;
    }
  }
}

/**
 * Leaves one row for each user and item, where its last one stood, with the value that a device would hold. Merging
 * part of a file early changes nothing. `onUnknownOrder` is called if two ratings differ and a time is unknown.
 */
export function mergeRepeats(log: EventLog, from: number, feedback: Feedback, onUnknownOrder: () => void): number {
  const { values, seconds } = log;
  const isMerged = new Uint8Array(log.length);
  forEachRepeat(log, from, (row, last) => {
    isMerged[row] = 1;
    if (feedback === 'counts') values[last] += values[row];
    else if (feedback === 'clicks') values[last] = Math.max(values[last], values[row]);
    else if (log.isTimed) {
      const latest = Math.max(seconds[row], seconds[last]);
      if (Number.isNaN(latest) && values[row] !== values[last]) onUnknownOrder();
      if (seconds[row] > seconds[last]) values[last] = values[row];
      seconds[last] = latest;
    }
  });
  return log.keep(from, (row) => isMerged[row] === 0);
}

/** Where repeats are kept, takes each return off the latest orders before it, and any rest off those after it. */
export function spreadReturns(log: EventLog, from: number): void {
  const { values, seconds } = log;
  const hasReturn = new Uint8Array(log.length);
  forEachRepeat(log, from, (row, last) => {
    if (values[row] < 0 || values[last] < 0) hasReturn[last] = 1;
  });
  const pairs = new Map<number, number[]>();
  forEachRepeat(log, from, (row, last) => {
    if (hasReturn[last] === 0) return;
    if (!pairs.has(last)) pairs.set(last, [last]);
    pairs.get(last)?.push(row);
  });
  for (const rows of pairs.values()) {
    const orders: number[] = [];
    let owed = 0;
    for (const row of rows.sort((a, b) => seconds[a] - seconds[b] || a - b)) {
      if (values[row] > 0) orders.push(row);
      else owed -= values[row];
      while (owed > 0 && orders.length > 0) {
        const latest = orders[orders.length - 1];
        const taken = Math.min(owed, values[latest]);
        owed -= taken;
        values[latest] -= taken;
        if (values[latest] === 0) orders.pop();
      }
    }
  }
}

/** Removes the counts that returns have cancelled, and the returns themselves. */
export function dropCancelled(log: EventLog, from: number): number {
  return log.keep(from, (row) => log.values[row] >= LEAST_COUNT);
}
