import type { Catalogue } from '../catalogue/catalogue.js';
import { noteWork } from '../math/interrupt.js';
import { zeros } from '../math/scratch.js';
import { DAY_MILLISECONDS } from '../privacy/terms.js';

const known = new WeakMap<Catalogue, Float64Array>();

/** When each item was published, in milliseconds since 1970, or NaN. It is empty if no item says. */
export function publishedTimes(catalogue: Catalogue): Float64Array {
  let times = known.get(catalogue);
  if (times) return times;
  const lineAt = catalogue.lines('published');
  times = new Float64Array(catalogue.has('published') ? catalogue.size + 1 : 0);
  known.set(catalogue, (times = times.map((_, number) => Date.parse(lineAt(number)))));
  return times;
}

/**
 * 1 / (1 + the days by which an item is older than the newest one). Ages are not counted from `now`, which only says
 * what is published yet, so a clock that is fast changes nothing. An item with no date gets the mean.
 */
export function freshnessAt(catalogue: Catalogue, now = -Infinity): Float32Array | undefined {
  const times = publishedTimes(catalogue);
  noteWork(10 * times.length);
  let [newest, sum, count] = [-Infinity, 0, 0];
  for (let i = 0; i < times.length; i++) if (times[i] <= now && times[i] > newest) newest = times[i];
  if (newest === -Infinity) return undefined;
  const column = zeros(Float32Array, times.length);
  for (let i = 0; i < times.length; i++) {
    if (!(times[i] <= now)) continue;
    sum += column[i] = 1 / (1 + (newest - times[i]) / DAY_MILLISECONDS);
    count++;
  }
  for (let i = 0; i < times.length; i++) if (Number.isNaN(times[i])) column[i] = sum / count;
  return column;
}

/** Whether the item cannot be had, or is not published yet. */
export function isUnavailable(catalogue: Catalogue, number: number, now: number): boolean {
  return catalogue.line('unavailable', number) !== '' || publishedTimes(catalogue)[number] > now;
}
