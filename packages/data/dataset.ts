import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { EventWeights, Feedback, Scale } from '@hushrec/shared/parameters';

/** Every user's events, packed: user `u` owns positions `starts[u]` up to `starts[u + 1]`, in file order. */
export interface Histories {
  starts: Uint32Array;
  /** Positions in the catalogue. No item appears twice for one user. */
  items: Int32Array;
  values: Float64Array;
}

/** The training events as visits. A visit is one user's distinct items on one UTC day, in order of time. */
export interface Timeline {
  /** User `u` made the visits from `firstVisits[u]` up to `firstVisits[u + 1]`, oldest first. */
  firstVisits: Uint32Array;
  /** Each visit's day: Unix seconds over 86,400, rounded down. */
  days: Uint32Array;
  /** Packed with a visit in the place of a user. */
  visits: Histories;
  /** How many events there were before the repeats within each visit were merged. */
  events: number;
  /** Whether the events had no times, and were dealt to invented days. */
  isDealt: boolean;
}

export interface Dataset {
  feedback: Feedback;
  scale: Scale;
  userIds: string[];
  /** The items file's entries, then every other item that the events name. */
  catalogue: CatalogueItem[];
  train: Histories;
  test: Histories;
  /** Positions in `test`, in the order of the file's rows. */
  testOrder: Uint32Array;
  /** Rows merged into another of the same user and item. */
  repeats: number;
  /** The types whose weights the values hold, for a replay's deployment to declare. */
  eventWeights?: EventWeights;
  /** What was inferred or set aside while reading, as sentences for the user. */
  notes: string[];
  /** Only for a replay. `train` is then what the visits add up to, and `test` may be empty. */
  timeline?: Timeline;
}

export type TimedDataset = Dataset & { timeline: Timeline };

export function isTimed(dataset: Dataset): dataset is TimedDataset {
  return dataset.timeline !== undefined;
}
