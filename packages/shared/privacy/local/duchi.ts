import type { Random } from '../random.js';
import { boxGain, boxPoint, boxSize, fromBox } from './box.js';
import { roundToSign, SIGN_UNIT, type Collector, type Randomiser } from './mechanism.js';

/** Duchi, Jordan and Wainwright's mechanism with the fix of Nguyen et al. (2016, Section 3.1): a bit for each coordinate. */
export const duchiRandomiser: Randomiser = {
  bytes: (query) => Math.ceil(boxSize(query) / 8),
  randomise({ query, epsilon }, contribution, random) {
    const point = boxPoint(query, contribution);
    for (;;) {
      const report = attemptDuchi(point, epsilon, random);
      if (report) return report;
    }
  },
};

/**
 * Keeps a uniform corner of the box if it agrees with the rounded point on more than half of the coordinates, and
 * otherwise with chance e^-epsilon. That is the paper's corrected distribution with no binomial to get wrong: ties
 * at even d count as disagreeing, and the share of corners that agree is the same for every point.
 */
export function attemptDuchi(point: Float64Array, epsilon: number, random: Random): Uint8Array | undefined {
  const corner = random.bytes(Math.ceil(point.length / 8));
  let agreement = 0;
  for (let i = 0; i < point.length; i++) agreement += signAt(corner, i) * roundToSign(point[i], random);
  return agreement > 0 || random.coin(Math.exp(-epsilon)) ? corner : undefined;
}

export const duchiCollector: Collector = {
  cells: boxSize,
  accepts: () => true,
  add(_, report, sum) {
    for (let i = 0; i < sum.length; i++) sum[i] += signAt(report, i) * SIGN_UNIT;
  },
  sensitivity: (query) => 2 * SIGN_UNIT * Math.sqrt(boxSize(query)),
  decode(query, epsilon, sum) {
    const stretch = duchiStretch(sum.length, epsilon) / SIGN_UNIT;
    return fromBox(
      query,
      sum.map((value) => value * stretch),
    );
  },
  cellVariance: () => SIGN_UNIT ** 2,
  gain: (query, epsilon) => (duchiStretch(boxSize(query), epsilon) * boxGain(query)) / SIGN_UNIT,
};

/** The paper's B (Equation 2) with both sides divided by 2^d, and in logarithms, since the binomials overflow. */
export function duchiStretch(size: number, epsilon: number): number {
  let logCentral = 0;
  for (let i = 1; 2 * i <= size; i++) logCentral += Math.log1p(-1 / (2 * i));
  const decisive = Math.exp(logCentral) / 2;
  const agreeing = size % 2 === 1 ? 0.5 : 0.5 - decisive;
  return (1 + agreeing * Math.expm1(epsilon)) / (decisive * Math.expm1(epsilon));
}

function signAt(bits: Uint8Array, index: number): number {
  return 2 * ((bits[index >> 3] >> (index & 7)) & 1) - 1;
}
