import { dot } from '../../../../math/linear.js';
import type { Estimate } from '../../../../privacy/query.js';
import type { Items } from '../../../ratings/items.js';
import { countsOf, type NoisyCounts } from './items.js';

/** Above this many deviations of the first count's noise, an item's weight falls with its count to this power. */
const KNOWN = { deviations: 2, power: -0.7 };

/** The weights of a second count. Items that the first one settled leave their part of a device's norm to the rest. */
export function recountWeights(items: Items, first: Estimate): Float64Array {
  return countsOf(items).map((count) => (1 + count / (KNOWN.deviations * first.noise)) ** KNOWN.power);
}

/**
 * Both counts as one, by inverse variance (ours). The second measures gain x weight x count, in the order of `items`.
 * The gain comes from devices filling their norm, and is fitted by least squares.
 */
export function pooledCounts(items: Items, first: Estimate, second: Estimate): NoisyCounts {
  const weights = recountWeights(items, first);
  const expected = countsOf(items).map((count, row) => count * weights[row]);
  const gain = Math.max(dot(expected, second.mean) / dot(expected, expected), 0);
  const [mean, noises] = [first.mean.slice(), first.mean.slice()];
  items.order.forEach((item, row) => {
    const response = gain * weights[row];
    const precision = 1 / first.noise ** 2 + (response / second.noise) ** 2;
    mean[item] = (first.mean[item] / first.noise ** 2 + (response * second.mean[row]) / second.noise ** 2) / precision;
    noises[item] = 1 / Math.sqrt(precision);
  });
  return { mean, noises };
}
