import { FIELD_BYTES, FIELD_MODULUS } from '../privacy/proof-sizes.js';

// Field40 of the PINE draft. An element is a whole double in [0, Q). Nothing here branches on an element's value.

/** The engine folds a module's own constants into its code, and reads an imported one again at each use. */
const [Q, ELEMENT_BYTES] = [FIELD_MODULUS, FIELD_BYTES];
/** Adding and subtracting these rounds a double to a whole number, and to a multiple of 2^20. */
const TO_WHOLE = 1.5 * 2 ** 52;
const TO_HIGH_HALF = 1.5 * 2 ** 72;
/** So many products of halves add up exactly in a double. */
const MOST_PRODUCTS = 2 ** 10;

export const ONE_HALF = (Q + 1) / 2;

/** Exact for whole numbers below 2^52 in size, whose quotient is never rounded to the next whole number. */
export function reduce(value: number): number {
  return value - Q * Math.floor(value / Q);
}

/**
 * A number below Q in size that equals a * b in the field, for whole a and b below 2^44 and 2^40 in size. It is
 * a * b - n * Q with Q = 2^40 - 21 * 2^20 + 1. Each product of halves fits in a double (Dekker 1971), and the terms are
 * added from the highest down, so that each sum has cancelled enough bits to be exact too.
 */
export function looseProduct(a: number, b: number): number {
  const aHigh = a + TO_HIGH_HALF - TO_HIGH_HALF;
  const bHigh = b + TO_HIGH_HALF - TO_HIGH_HALF;
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  const n = a * b * (1 / Q) + TO_WHOLE - TO_WHOLE;
  return aHigh * bHigh - n * 2 ** 40 + (aHigh * bLow + aLow * bHigh) + n * (21 * 2 ** 20) + (aLow * bLow - n);
}

export function multiply(a: number, b: number): number {
  return reduce(looseProduct(a, b));
}

/** The exponent is public. */
export function power(base: number, exponent: number): number {
  let result = 1;
  for (; exponent > 0; exponent = Math.floor(exponent / 2), base = multiply(base, base))
    if (exponent % 2 === 1) result = multiply(result, base);
  return result;
}

export function powersOf(base: number, count: number): Float64Array {
  const powers = new Float64Array(count).fill(1);
  for (let i = 1; i < count; i++) powers[i] = multiply(powers[i - 1], base);
  return powers;
}

/** The sum of `weights[k] * values[start + k * stride]`, with one reduction for many terms. They may be loose products. */
export function weightedSum(weights: Float64Array, values: Float64Array, start = 0, stride = 1): number {
  let sum = 0;
  for (let first = 0; first < weights.length; first += MOST_PRODUCTS) {
    let high = 0;
    let middle = 0;
    let low = 0;
    for (let k = first, end = Math.min(first + MOST_PRODUCTS, weights.length); k < end; k++) {
      const value = values[start + k * stride];
      const aHigh = weights[k] + TO_HIGH_HALF - TO_HIGH_HALF;
      const bHigh = value + TO_HIGH_HALF - TO_HIGH_HALF;
      const aLow = weights[k] - aHigh;
      const bLow = value - bHigh;
      high += aHigh * bHigh;
      middle += aHigh * bLow + aLow * bHigh;
      low += aLow * bLow;
    }
    sum +=
      looseProduct(reduce(high / 2 ** 40), 2 ** 40 - Q) + looseProduct(reduce(middle / 2 ** 20), 2 ** 20) + reduce(low);
  }
  return reduce(sum);
}

export function reduceAll(values: Float64Array): Float64Array {
  for (let i = 0; i < values.length; i++) values[i] = reduce(values[i]);
  return values;
}

export function sumOf(elements: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < elements.length; i++) sum = reduce(sum + elements[i]);
  return sum;
}

export function difference(a: Float64Array, b: Float64Array): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = reduce(a[i] - b[i]);
  return result;
}

export function encodeElements(elements: Float64Array): Uint8Array {
  const bytes = new Uint8Array(ELEMENT_BYTES * elements.length);
  const view = new DataView(bytes.buffer);
  for (let i = 0; i < elements.length; i++) {
    // The setter keeps the low 32 bits.
    view.setUint32(ELEMENT_BYTES * i, elements[i], true);
    bytes[ELEMENT_BYTES * i + 4] = elements[i] / 2 ** 32;
  }
  return bytes;
}

/**
 * Reads a little-endian number of 40 bits for each place in `elements`, keeps those that are elements, and says how many.
 * Shares are uniform, so that branch shows nothing.
 */
export function readElements(bytes: Uint8Array, elements: Float64Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let count = 0;
  for (let i = 0; i < elements.length; i++) {
    const value = view.getUint32(ELEMENT_BYTES * i, true) + bytes[ELEMENT_BYTES * i + 4] * 2 ** 32;
    if (value < Q) elements[count++] = value;
  }
  return count;
}

/** Undefined unless the bytes are exactly so many elements, each in its one encoding. */
export function decodeElements(bytes: Uint8Array, count: number): Float64Array | undefined {
  const elements = new Float64Array(count);
  return bytes.length === ELEMENT_BYTES * count && readElements(bytes, elements) === count ? elements : undefined;
}
