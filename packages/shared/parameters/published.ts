import { Catalogue, catalogueOfIds, readCatalogue } from '../catalogue/catalogue.js';
import { decodeRules, type Rule } from '../catalogue/rules.js';
import type { Files } from '../encoding/files.js';
import { FormatError } from '../encoding/packing.js';
import { dot } from '../math/linear.js';
import { asShares } from '../math/matrix.js';
import type { EventWeights, Feedback } from './feedback.js';
import type { Manifest } from './manifest.js';
import { decodeModel } from './model-file.js';
import { blankModel, type Model, rowFinder } from './model.js';
import { decodePairs, type Neighbours } from './pairs-file.js';
import { readPopularity, type ReadPopularity } from './popularity-file.js';

/** What a live deployment publishes besides its factors. */
export type LiveParameters = Omit<NonNullable<Manifest['live']>, 'popularity' | 'factors' | 'pairs'> & {
  popularity: ReadPopularity;
  pairs?: Neighbours;
};

/** What one download holds: a live model, or a scheduled deployment's catalogue, or its factors. */
export interface Parts {
  manifest?: Manifest;
  catalogue?: Catalogue;
  rules?: Rule[];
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
  const rules = manifest.rules && decodeRules(files.bytes(manifest.rules.digest));
  if (!live) return { manifest, catalogue, rules, eventWeights };
  if (live.ordered > catalogue.size) throw new FormatError('The catalogue does not fit the other files of the model.');
  const { digest } = live.factors;
  const factors =
    earlier?.manifest?.live?.factors.digest === digest ? earlier.factors : decodeModel(files.bytes(digest));
  const popularity = readPopularity(live.popularity, files, catalogue.size, earlier?.live?.popularity);
  const hasSamePairs =
    earlier?.manifest?.live?.pairs?.digest === live.pairs?.digest &&
    earlier?.catalogue?.snapshot === catalogue.snapshot;
  const pairs = hasSamePairs
    ? earlier.live?.pairs
    : live.pairs && decodePairs(files.bytes(live.pairs.digest), live.ordered);
  return { manifest, catalogue, rules, eventWeights, factors, live: { ...live, popularity, pairs } };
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

/** Never replaced, or a report's time would show whether the app had meanwhile ranked with another model. */
const orders = new WeakMap<LivePublished, Order>();
/** The latest that was made for these factors, which a model shares with the others of its round. It saves a sort. */
const latestOrders = new WeakMap<Model, Order & { live: LiveParameters; snapshot: string }>();

/**
 * The items in the order in which a round's reports name them, and each number's rank in it. The factors' items come
 * first, so their rows are their ranks. Then come those that are newer than the slow file of popularity, and then the
 * others by that file. Items that join during the round come last, so no rank changes until the round ends.
 */
export function orderOf(published: LivePublished): Order {
  const order = orders.get(published) ?? newOrder(published);
  orders.set(published, order);
  return order;
}

function newOrder({ catalogue, factors, rows, live }: LivePublished): Order {
  const { ordered, popularity, salt } = live;
  const [known, snapshot] = [latestOrders.get(factors), catalogue.files[0]?.digest];
  const isSameRound =
    known?.live.salt === salt &&
    known.live.ordered === ordered &&
    known.live.popularity.slow === popularity.slow &&
    known.snapshot === snapshot;
  if (isSameRound && known.numbers.length === catalogue.size) return known;
  const numbers = new Int32Array(catalogue.size);
  for (let number = 0; number < numbers.length; number++) numbers[number] = number;
  if (isSameRound) numbers.set(known.numbers.subarray(0, ordered));
  else {
    const [long = [], season, trend] = popularity.slow?.columns ?? [];
    const heights = Float64Array.from(numbers, (n) =>
      n < long.length - 1 ? long[n] + Math.max(0, season[n] + trend[n]) : Number.MAX_VALUE,
    );
    numbers.subarray(0, ordered).sort((a, b) => rows[a] - rows[b] || heights[b] - heights[a] || a - b);
  }
  const ranks = new Int32Array(catalogue.size + 1).fill(catalogue.size);
  for (let rank = 0; rank < numbers.length; rank++) ranks[numbers[rank]] = rank;
  const order = { numbers, ranks, live, snapshot };
  latestOrders.set(factors, order);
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
