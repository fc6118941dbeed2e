import type { Random } from './random.js';

/** Keeps every product below a safe integer, and noise far inside the range of a sum. */
export const MAX_SIGMA = 2 ** 41;

/**
 * An exact draw from the discrete Gaussian: Algorithm 3 of Canonne, Kamath and Steinke (2020), with the Laplace
 * scale set to sigma. A whole sigma lets every coin be a ratio of safe integers, so nothing is rounded.
 */
export function discreteGaussian(sigma: number, random: Random): number {
  if (!Number.isInteger(sigma) || sigma < 1 || sigma > MAX_SIGMA) {
    throw new RangeError(`sigma must be a whole number from 1 to 2^41, not ${sigma}.`);
  }
  for (;;) {
    // A discrete Laplace proposal of size whole * sigma + part (their Algorithm 2).
    const part = random.below(sigma);
    if (!expMinus(part, sigma, random)) continue;
    let whole = 0;
    while (expMinus(1, 1, random)) whole++;
    const size = whole * sigma + part;
    const negative = random.word() >>> 31 === 1;
    if (negative && size === 0) continue;
    const kept = whole === 0 ? keeps(0, sigma - part, sigma, random) : keeps(whole - 1, part, sigma, random);
    if (kept) return negative ? -size : size;
  }
}

/** True with chance exp(-(q + r / sigma)^2 / 2), one coin for each term of the expanded square. */
function keeps(q: number, r: number, sigma: number, random: Random): boolean {
  for (let i = 0; i < q * q; i++) if (!expMinus(1, 2, random)) return false;
  for (let i = 0; i < q; i++) if (!expMinus(r, sigma, random)) return false;
  let k = 1;
  while (random.chance(r, 2 * sigma * k) && random.chance(r, sigma)) k++;
  return k % 2 === 1;
}

/** True with chance exp(-numerator / denominator), for a ratio of at most 1 (their Algorithm 1). */
function expMinus(numerator: number, denominator: number, random: Random): boolean {
  let k = numerator === denominator ? 2 : 1;
  while (random.chance(numerator, denominator * k)) k++;
  return k % 2 === 1;
}
