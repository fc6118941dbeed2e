import { boxCoordinate, boxGain, boxSize, fromBox } from './box.js';
import { roundToSign, SIGN_UNIT, type Collector, type Randomiser } from './mechanism.js';

/** Algorithm 2 of Nguyen et al. (2016): one bit about one publicly chosen coordinate. */
export const harmonyRandomiser: Randomiser = {
  bytes: () => 1,
  randomise({ query, epsilon, coin }, contribution, random) {
    const sign = roundToSign(boxCoordinate(query, contribution, coin % boxSize(query)), random);
    // All the privacy is in this flip, whose chance does not depend on the data.
    const flipped = random.coin(1 / (Math.exp(epsilon) + 1));
    return Uint8Array.of(sign > 0 !== flipped ? 1 : 0);
  },
};

export const harmonyCollector: Collector = {
  cells: boxSize,
  accepts: (_, report) => report[0] <= 1,
  add({ query, coin }, report, sum) {
    sum[coin % boxSize(query)] += (2 * report[0] - 1) * SIGN_UNIT;
  },
  sensitivity: () => 2 * SIGN_UNIT,
  decode: (query, epsilon, sum) =>
    fromBox(
      query,
      sum.map((value) => value * stretch(sum.length, epsilon)),
    ),
  cellVariance: (query) => SIGN_UNIT ** 2 / boxSize(query),
  gain: (query, epsilon) => stretch(boxSize(query), epsilon) * boxGain(query),
};

/** d (e^epsilon + 1) / (e^epsilon - 1), which makes a report unbiased. */
function stretch(size: number, epsilon: number): number {
  return size / Math.tanh(epsilon / 2) / SIGN_UNIT;
}
