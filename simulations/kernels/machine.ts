import type { Dataset } from '@hushrec/data';
import type { Numbers } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';
import { catalogueRows } from '../devices/fleet.js';
import { type Kernels, newKernels } from './instance.js';

/** The kernels, with one model in their memory and one device at a time. */
export class Machine {
  readonly kernels: Kernels = newKernels();
  /** Room for a number for each event of the longest history. */
  readonly spare: number;
  private readonly history: [items: number, values: number, strengths: number];
  private length = 0;
  private views = { floats: new Float64Array(0), wholes: new Int32Array(0) };

  constructor(
    private readonly dataset: Dataset,
    model: Model,
  ) {
    // No item appears twice in a history.
    const room = (): number => this.allocate(dataset.catalogue.length);
    this.history = [room(), room(), room()];
    this.spare = room();
    const rowOfItem = room();
    this.wholes.set(catalogueRows(dataset, model), rowOfItem / 4);
    const { scale, feedback } = model;
    this.kernels.useCatalogue(
      rowOfItem,
      scale.low,
      scale.high,
      Number(feedback === 'ratings'),
      Number(feedback === 'counts'),
    );
    this.loadRegression(model);
  }

  /** Zeros. */
  allocate(count: number): number {
    return this.kernels.allocate(count);
  }

  copy(values: Numbers): number {
    const address = this.allocate(values.length);
    this.write(address, values);
    return address;
  }

  write(address: number, values: Numbers): void {
    this.floats.set(values, address / 8);
  }

  /** A copy, like everything that leaves this class: a view would not outlive the memory's next growth. */
  read(address: number, count: number): Float64Array {
    return this.floats.slice(address / 8, address / 8 + count);
  }

  wholeNumbers(address: number, count: number): Int32Array {
    return this.wholes.slice(address / 4, address / 4 + count);
  }

  loadDevice(user: number): void {
    const { starts, items, values } = this.dataset.train;
    const [itemsAt, valuesAt, strengthsAt] = this.history;
    this.wholes.set(items.subarray(starts[user], starts[user + 1]), itemsAt / 4);
    this.write(valuesAt, values.subarray(starts[user], starts[user + 1]));
    this.length = starts[user + 1] - starts[user];
    this.kernels.useHistory(this.length, itemsAt, valuesAt, strengthsAt);
  }

  /** The model's rows for the loaded device's events. */
  loadedRows(): Int32Array {
    return this.wholeNumbers(this.history[0], this.length);
  }

  private get floats(): Float64Array {
    return this.currentViews().floats;
  }

  private get wholes(): Int32Array {
    return this.currentViews().wholes;
  }

  /** Any kernel may grow the memory, which empties every view of it, so this is checked at each use. */
  private currentViews(): Machine['views'] {
    if (this.views.floats.length > 0) return this.views;
    const { buffer } = this.kernels.memory;
    return (this.views = { floats: new Float64Array(buffer), wholes: new Int32Array(buffer) });
  }

  private loadRegression({ width, features, offsets, variances, precision, ownMeanOutside, items }: Model): void {
    const stride = 4 * Math.ceil((width + 1) / 4);
    const [padded, prior] = [this.allocate(offsets.length * stride), this.allocate(width * stride)];
    const { floats } = this;
    for (let row = 0; row < offsets.length; row++)
      for (let k = 0; k < width; k++) floats[padded / 8 + row * stride + k] = features[row * width + k];
    for (let row = 0; row < width; row++)
      for (let k = 0; k <= row; k++) floats[prior / 8 + k * stride + row] = precision[row * width + k];
    const precisions = this.copy(new Float64Array(variances).map((variance) => 1 / variance));
    this.kernels.useRegression(
      width,
      stride,
      padded,
      this.copy(offsets),
      precisions,
      prior,
      ownMeanOutside ? items.length : -1,
    );
  }
}
