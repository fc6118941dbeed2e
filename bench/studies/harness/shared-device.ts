import { type Histories, sampledHistories, shuffled } from './measures.js';
import type { History } from './trial.js';

/**
 * Each user shares a device with the next. Their events are mixed at random, except that the `latest` ones are the
 * judged user's own: it is they who are there now.
 */
export function sharedHistories(latest: number): Histories {
  return (trial) => {
    const historyOf = sampledHistories(Infinity)(trial);
    return (user) => {
      const [own, other] = [historyOf(user), historyOf((user + 1) % trial.judged.userIds.length)];
      const now = { rows: own.rows.slice(-latest), values: own.values.slice(-latest) };
      return joined(shuffled(joined(other, own), `sharing ${user}`), now);
    };
  };
}

/** As on a device, an item has one entry, at the place of its last event. */
function joined(earlier: History, later: History): History {
  const repeated = new Set(later.rows);
  const isKept = (_: number, i: number): boolean => !repeated.has(earlier.rows[i]);
  return {
    rows: Int32Array.from([...earlier.rows.filter(isKept), ...later.rows]),
    values: Float64Array.from([...earlier.values.filter(isKept), ...later.values]),
  };
}
