import { gzipSync } from 'node:zlib';
import { type CatalogueItem, MAX_LIVE_ITEMS, snapshotText } from '@hushrec/shared/catalogue';
import { catalogueRoom, listedBytes } from '@hushrec/shared/compat';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import type { SelectionIndex } from './selection-index.js';

/** A first download of this size takes a few seconds on a slow mobile connection. */
export const DEFAULT_MEGABYTES = 2;
/** The rest of a download is for the deltas, which grow to an eighth of the snapshot, and for pairs and factors. */
const SNAPSHOT_PART = 0.7;
/** What is learned about each item, compressed. Ratings give every item factors and features. */
const LEARNED_BYTES = { clicks: 6, counts: 6, ratings: 80 };
/** The most that a description and a vector add to an item. */
const MEANING_BYTES = 64;
/** A section's files also list the ids of the other sections' items, which compress to about this part. */
const ID_PART = 0.5;
/** This many items show how well the catalogue compresses. A whole snapshot compresses a little better. */
const SAMPLE = 1000;
/** The measured ratio is rounded up to a power of this, so that an edit seldom changes it, and with it the selection. */
const RATIO_STEP = 1.05;

/** What one section's items may take together, as parts of 1. */
export interface Room {
  /** The part that the item at this position takes, of whichever limit it uses most. */
  partOf(this: void, position: number): number;
  /** About how many items fit. */
  items: number;
}

/** The limits are the operator's size, the numbers that a round has, and the one file that earlier SDKs get. */
export function roomFor({ feedback, selection }: DeploymentSettings, index: SelectionIndex): Room {
  const { items, bytes } = index;
  const sections = selection?.sections?.length || 1;
  const positions = samplePositions(index);
  const ratio = compressionOf(positions.map((position) => items[position]));
  const download = SNAPSHOT_PART * 1e6 * (selection?.megabytes ?? DEFAULT_MEGABYTES);
  const [mostItems, whole] = [MAX_LIVE_ITEMS / sections, catalogueRoom(feedback, MAX_LIVE_ITEMS) / sections];
  const partOf = (position: number): number => {
    const item = items[position];
    const listed = (bytes[position] ||= listedBytes(item));
    const besides = sections * LEARNED_BYTES[feedback] + (sections - 1) * ID_PART * item.id.length;
    const meaning = item.vector || item.description ? MEANING_BYTES : 0;
    return Math.max((ratio * listed + besides + meaning) / download, 1 / mostItems, listed / whole);
  };
  return { partOf, items: positions.length / positions.reduce((sum, position) => sum + partOf(position), 0) };
}

/** Chosen by their hashes, so that every replica measures the same items, wherever they stand. */
function samplePositions({ keys }: SelectionIndex): number[] {
  const below = 2 ** (32 - Math.max(0, Math.floor(Math.log2(keys.length / SAMPLE))));
  const positions: number[] = [];
  for (let position = 0; position < keys.length; position++) if (keys[position] < below) positions.push(position);
  // Ids can be chosen so that none has a low hash.
  return positions.length > 0 ? positions.slice(0, 4 * SAMPLE) : [0];
}

let measured: { sample: CatalogueItem[]; ratio: number } | undefined;

/** The compressed bytes of a snapshot for each byte of its items' details. */
function compressionOf(sample: CatalogueItem[]): number {
  if (measured?.sample.length === sample.length && measured.sample.every((item, i) => item === sample[i]))
    return measured.ratio;
  const plain = sample.map((item) => ({ ...item, description: undefined, vector: undefined }));
  const exact = gzipSync(snapshotText(plain)).length / plain.reduce((sum, item) => sum + listedBytes(item), 0);
  measured = { sample, ratio: RATIO_STEP ** Math.ceil(Math.log(exact) / Math.log(RATIO_STEP)) };
  return measured.ratio;
}
