import type { Events, Model } from '../../packages/shared/recipes/model.js';
import { rowFinder } from '../../packages/shared/recipes/model.js';
import type { Dataset } from '../data/dataset.js';

/** All the virtual devices of one simulation. */
export interface Fleet {
  /** Totals over all devices, of request and response bodies before compression. */
  readonly traffic: { up: number; down: number };
  /** Every device that `isOnline` syncs once: it fetches the model and answers the open round, if there is one. */
  sync(isOnline: (device: number) => boolean): Promise<void>;
  close(): Promise<void>;
}

/** The model's row for each item of the catalogue. */
export function catalogueRows({ catalogue }: Dataset, model: Model): Int32Array {
  const rowOf = rowFinder(model);
  return Int32Array.from(catalogue, ({ id }) => rowOf(id));
}

/** Gives each user's training history as the SDK would hand it to a recipe. */
export function eventReader(dataset: Dataset, model: Model): (user: number) => Events {
  const { starts, items, values } = dataset.train;
  const rowOfItem = catalogueRows(dataset, model);
  const rows = items.map((item) => rowOfItem[item]);
  return (user) => ({
    rows: rows.subarray(starts[user], starts[user + 1]),
    values: values.subarray(starts[user], starts[user + 1]),
  });
}
