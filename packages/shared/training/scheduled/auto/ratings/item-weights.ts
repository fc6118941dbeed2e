import { dot } from '../../../../math/linear.js';
import { sumOver } from '../../../../math/matrix.js';
import type { Estimate } from '../../../../privacy/query.js';
import type { Items } from '../../../ratings/items.js';
import type { Task } from '../../contract.js';
import { countsOf, type NoisyCounts } from './items.js';
import { ratingsSizes } from './outline.js';

/** Above this many deviations of the first count's noise, an item's weight falls with its count to this power. */
const KNOWN = { deviations: 2, power: -0.7 };

/** Among items whose factors can be learned, rarer ones still get more of the norm, by their count to this power. */
const RARITY_POWER = -0.25;
/** An item's weight is halved at a count of this many times the root of the noise, and falls fast below that. */
const HALF_WEIGHT_COUNT = 12;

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

/** One update asks several times. Items belong to one run, and so to one task. */
const known = new WeakMap<Items, Items>();

/**
 * The items as a round of factors weighs them. A factor is a weaker signal than a bias, and a rare item's is lost in
 * the noise whatever it is given, so devices spend their norm on the others. The power of the count is that of Krichene
 * et al. (2023), and the cut-off is ours:  weight = count^power / (1 + (half / count)^2).
 */
export function focusedItems(items: Items, task: Task): Items {
  const focused = known.get(items) ?? withFocus(items, task);
  known.set(items, focused);
  return focused;
}

function withFocus(items: Items, task: Task): Items {
  const { shares, weights: before, propensity, meanSquareWeight } = items;
  const half = (HALF_WEIGHT_COUNT * Math.sqrt(ratingsSizes(task).noise)) / task.users;
  const counts = countsOf(items).subarray(0, shares.length);
  const focus = counts.map((count) => count ** RARITY_POWER / (1 + (half / count) ** 2));
  const typicalFocus = Math.sqrt(sumOver(shares.length, (row) => shares[row] * focus[row] ** 2));
  const weights = focus.map((value) => value / typicalFocus);
  return {
    ...items,
    weights,
    propensity: propensity.map((value, row) => (value * weights[row]) / before[row] + 1e-12),
    meanSquareWeight: meanSquareWeight.map((value, row) => value * (weights[row] / before[row]) ** 2 + 1e-12),
  };
}
