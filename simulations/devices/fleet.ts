import type { Dataset } from '@hushrec/data';
import { hashText } from '@hushrec/shared/math';
import { type Events, type Model, rowFinder } from '@hushrec/shared/parameters';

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
  const keyOfItem = Uint32Array.from(dataset.catalogue, ({ id }) => hashText(id));
  return (user) => {
    const first = starts[user];
    const rows = new Int32Array(starts[user + 1] - first);
    const keys = new Uint32Array(rows.length);
    for (let i = 0; i < rows.length; i++) {
      rows[i] = rowOfItem[items[first + i]];
      keys[i] = keyOfItem[items[first + i]];
    }
    return { rows, keys, values: values.subarray(first, starts[user + 1]) };
  };
}
