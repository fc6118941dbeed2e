import seedrandom from 'seedrandom';
import { allocateHistories, type Histories, sharedPositions } from '../dataset.js';
import type { EventLog } from './log.js';
import { forEachRepeat } from './repeats.js';

/** The labels of the log's rows. */
const DROPPED = 0;
export const TRAIN = 1;
export const TEST = 2;

/** Rows from `firstTestRow` on came from the test file. */
export function labelRows(log: EventLog, firstTestRow: number): Uint8Array {
  return new Uint8Array(log.length).fill(TRAIN, 0, firstTestRow).fill(TEST, firstTestRow);
}

/** Takes each pair of a user and an item that is in the test file out of training, and counts them. */
export function dropOverlap(log: EventLog, labels: Uint8Array): number {
  let overlap = 0;
  forEachRepeat(log, 0, (row) => {
    labels[row] = DROPPED;
    overlap++;
  });
  return overlap;
}

/** Moves `share` of the training rows to the test set, every choice of rows being equally likely. */
export function holdOut(labels: Uint8Array, share: number, seed: number): void {
  const random = seedrandom.alea(`split ${seed}`);
  let left = labels.reduce((count, label) => count + Number(label === TRAIN), 0);
  let wanted = Math.max(1, Math.round(left * share));
  for (let row = 0; row < labels.length; row++) {
    if (labels[row] === TRAIN && random() * left-- < wanted) {
      labels[row] = TEST;
      wanted--;
    }
  }
}

/** The rows with one label, grouped by user, and where each went. */
export function packRows(
  log: EventLog,
  labels: Uint8Array,
  label: number,
): { histories: Histories; order: Uint32Array } {
  const lengths = new Uint32Array(log.userIds.length);
  for (let row = 0; row < log.length; row++) if (labels[row] === label) lengths[log.users[row]]++;
  const histories = allocateHistories(lengths);
  const order = sharedPositions(histories.items.length);
  const next = histories.starts.slice();
  for (let row = 0, packed = 0; row < log.length; row++) {
    if (labels[row] !== label) continue;
    const position = next[log.users[row]]++;
    histories.items[position] = log.items[row];
    histories.values[position] = log.values[row];
    order[packed++] = position;
  }
  return { histories, order };
}
