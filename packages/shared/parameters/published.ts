import { Catalogue, catalogueOfIds, readCatalogue } from '../catalogue/catalogue.js';
import type { Files } from '../encoding/files.js';
import { dot } from '../math/linear.js';
import { asShares } from '../math/matrix.js';
import type { EventWeights, Feedback } from './feedback.js';
import type { Manifest } from './manifest.js';
import { decodeModel } from './model-file.js';
import { blankModel, type Model, rowFinder } from './model.js';
import { readPopularity, type ReadPopularity } from './popularity-file.js';

/** What a live deployment publishes besides its factors. */
export type LiveParameters = Omit<NonNullable<Manifest['live']>, 'popularity' | 'factors'> & {
  popularity: ReadPopularity;
};

/** What one download holds: a live model, or a scheduled deployment's catalogue, or its factors. */
export interface Parts {
  manifest?: Manifest;
  catalogue?: Catalogue;
  factors?: Model;
  live?: LiveParameters;
  eventWeights?: EventWeights;
}

/** Everything public that the ranker and the queries read: the catalogue, and the parameters that go with it. */
export interface Published extends Parts {
  catalogue: Catalogue;
  /** False where the catalogue is only the ids that the factors list. */
  hasDetails: boolean;
  /** They may cover only some items. Their last row stands for all the others. */
  factors: Model;
  /** The factors' row for an id, and for each of the catalogue's numbers. */
  rowOf(this: void, item: string): number;
  rows: Int32Array;
  /** False for a scheduled model that has learned nothing yet. */
  isTrained: boolean;
}

export interface LivePublished extends Published {
  live: LiveParameters;
}

/** Whatever `earlier` has read of the same files is not read again. Throws a FormatError unless all of them fit together. */
export function readParts(manifest: Manifest, files: Files, earlier?: Parts): Parts {
  const { live, eventWeights } = manifest;
  const catalogue = readCatalogue(manifest.catalogue, files, earlier?.catalogue);
  if (!live) return { manifest, catalogue, eventWeights };
  const { digest } = live.factors;
  const factors =
    earlier?.manifest?.live?.factors.digest === digest ? earlier.factors : decodeModel(files.bytes(digest));
  const popularity = readPopularity(live.popularity, files, catalogue.size, earlier?.live?.popularity);
  return { manifest, catalogue, eventWeights, factors, live: { ...live, popularity } };
}

export function publishedOf(parts: Parts): Published {
  const { factors = blankModel('clicks', { low: 0, high: 1 }, []), live } = parts;
  const { catalogue = catalogueOfIds(factors.items) } = parts;
  const rows = new Int32Array(catalogue.size + 1).fill(factors.items.length);
  factors.items.forEach((item, row) => (rows[catalogue.numberOf(item)] = row));
  rows[catalogue.size] = factors.items.length;
  const rowOf = live ? (item: string): number => rows[catalogue.numberOf(item)] : rowFinder(factors);
  const isTrained = live !== undefined || factors.rounds > 0;
  return { ...parts, catalogue, hasDetails: parts.catalogue !== undefined, factors, rowOf, rows, isTrained };
}

/** Whether the parameters say anything of this item. Live ones do as soon as it is listed. */
export function isKnown({ live, catalogue, factors, rows, isTrained }: Published, number: number): boolean {
  return live ? number < catalogue.size : isTrained && rows[number] < factors.items.length;
}

interface Order {
  numbers: Int32Array;
  ranks: Int32Array;
}

const orders = new WeakMap<LiveParameters, Order>();

/**
 * The items from the most popular down, and each number's rank in that order. The factors' items come first, so their
 * rows are their ranks. Items that join during a round come last, so no rank changes until the round ends.
 */
export function orderOf({ catalogue, rows, live }: LivePublished): Order {
  let order = orders.get(live);
  if (order) return order;
  const { logs, size } = live.popularity;
  const [longest] = logs;
  const numbers = new Int32Array(catalogue.size).map((_, number) => number);
  numbers.subarray(0, size).sort((a, b) => rows[a] - rows[b] || longest[b] - longest[a] || a - b);
  const ranks = new Int32Array(catalogue.size + 1).fill(catalogue.size);
  numbers.forEach((number, rank) => (ranks[number] = rank));
  orders.set(live, (order = { numbers, ranks }));
  return order;
}

/** Below 1 because a user's own factors already favour popular items. */
export const POPULARITY_POWER = 0.85;

/** Popularity as factors hold it, against that of a typical event's item: a log for ratings, and otherwise a ratio. */
export function relativePopularity(feedback: Feedback, logs: Float32Array | Float64Array): Float32Array {
  const typical = dot(asShares(Float64Array.from(logs).map(Math.exp)), logs);
  return Float32Array.from(logs).map((log) =>
    feedback === 'ratings' ? log - typical : Math.exp(POPULARITY_POWER * (log - typical)),
  );
}
