import type { CatalogueItem, Feedback, Scale } from '../../packages/shared/recipes/task.js';

/** Every user's events, packed: user `u` owns positions `starts[u]` up to `starts[u + 1]`, in file order. */
export interface Histories {
  starts: Uint32Array;
  /** Positions in the catalogue. No item appears twice for one user. */
  items: Int32Array;
  values: Float64Array;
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
  /** Rows dropped because a later row has the same user and item. */
  repeats: number;
  /** What was inferred or set aside while reading, as sentences for the user. */
  notes: string[];
}
