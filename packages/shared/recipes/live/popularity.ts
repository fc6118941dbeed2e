import { total } from '../../math/linear.js';
import { tabulate } from '../../math/matrix.js';
import type { Estimate } from '../../privacy/query.js';
import { denoise } from '../auto/denoise.js';
import type { Live, Model } from '../model.js';
import { cellOf } from './cells.js';

/** In releases, or in days where releases come more often than that. */
const HALF_LIVES = [24, 4, 1];
const NEWNESS_HALF_LIFE = 2;
/** The variance that a unit of weight adds to a popular item's count by chance alone. */
const SAMPLING_VARIANCE = 0.003;

/** Faded sums for each item. Its rate of use is `uses / exposures`, and that has the variance `variances / exposures^2`. */
interface Average {
  uses: Float64Array;
  exposures: Float64Array;
  variances: Float64Array;
  /** The log of the denoised rate over the mean rate. */
  logs: Float64Array;
}

export interface Popularity {
  items: string[];
  averages: Average[];
  newness: Float64Array;
  drift: number;
}

export function startPopularity(): Popularity {
  const none = new Float64Array(0);
  const averages = HALF_LIVES.map(() => ({ uses: none, exposures: none, variances: none, logs: none }));
  return { items: [], averages, newness: none, drift: 0.5 };
}

export function learnPopularity(before: Popularity, model: Model, estimate: Estimate, days: number): Popularity {
  const { items } = model;
  const places = new Map(before.items.map((item, place) => [item, place]));
  const carried = (values: Float64Array, otherwise = 0): Float64Array =>
    tabulate(items.length, (row) => values[places.get(items[row]) ?? -1] ?? otherwise);
  const rates = tabulate(items.length, (row) => estimate.mean[cellOf(model.live as Live, estimate.mean.length, row)]);
  const precision = 1 / (estimate.noise ** 2 + SAMPLING_VARIANCE / estimate.reports);
  const keptAt = (halfLife: number): number => 0.5 ** (Math.min(1, days) / halfLife);
  const averages = before.averages.map((old, k) => {
    const kept = keptAt(HALF_LIVES[k]);
    const uses = carried(old.uses).map((value, row) => kept * value + precision * rates[row]);
    const exposures = carried(old.exposures).map((value) => kept * value + precision);
    const variances = carried(old.variances).map((value) => kept ** 2 * value + precision);
    const { means } = denoise(
      uses.map((value, row) => value / exposures[row]),
      variances.map((value, row) => Math.sqrt(value) / exposures[row]),
      { passes: 15, grain: 0 },
    );
    const usual = total(means) / means.length;
    return { uses, exposures, variances, logs: means.map((mean) => Math.log(mean / usual)) };
  });
  const newness = carried(before.newness, before.items.length > 0 ? 1 : 0).map(
    (value) => value * keptAt(NEWNESS_HALF_LIFE),
  );
  return { items, averages, newness, drift: before.drift };
}
