import { FIELD_BYTES, FIELD_MODULUS as Q } from '../privacy/proof-sizes.js';

// Field40 of the PINE draft. An element is a whole double in [0, Q). Nothing here branches on an element's value.

const HALF_WORD = 2 ** 20;
/** Q = 2^40 - 21 * 2^20 + 1, so 2^40 is 21 * 2^20 - 1 in the field. */
const FOLD = 21;
/** So many products of halves add up exactly in a double. */
const MOST_PRODUCTS = 2 ** 10;

export const ONE_HALF = (Q + 1) / 2;

/** Exact for whole numbers below 2^52 in size, whose quotient is never rounded to the next whole number. */
export function reduce(value: number): number {
  return value - Q * Math.floor(value / Q);
}

export function multiply(a: number, b: number): number {
  const aHigh = Math.floor(a / HALF_WORD);
  const bHigh = Math.floor(b / HALF_WORD);
  const aLow = a - aHigh * HALF_WORD;
  const bLow = b - bHigh * HALF_WORD;
  return combine(aHigh * bHigh, aHigh * bLow + aLow * bHigh, aLow * bLow);
}

/** high * 2^40 + middle * 2^20 + low, for parts below 2^41. */
function combine(high: number, middle: number, low: number): number {
  const folded = FOLD * high + middle;
  const carry = Math.floor(folded / HALF_WORD);
  return reduce((FOLD * carry + folded - carry * HALF_WORD) * HALF_WORD - carry + low - high);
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

/** The sum of `weights[k] * values[start + k * stride]`, with one reduction for many terms. */
export function weightedSum(weights: Float64Array, values: Float64Array, start = 0, stride = 1): number {
  let sum = 0;
  for (let first = 0; first < weights.length; first += MOST_PRODUCTS) {
    let high = 0;
    let middle = 0;
    let low = 0;
    for (let k = first, end = Math.min(first + MOST_PRODUCTS, weights.length); k < end; k++) {
      const value = values[start + k * stride];
      const aHigh = Math.floor(weights[k] / HALF_WORD);
      const bHigh = Math.floor(value / HALF_WORD);
      const aLow = weights[k] - aHigh * HALF_WORD;
      const bLow = value - bHigh * HALF_WORD;
      high += aHigh * bHigh;
      middle += aHigh * bLow + aLow * bHigh;
      low += aLow * bLow;
    }
    sum += combine(reduce(high), reduce(middle), reduce(low));
  }
  return reduce(sum);
}

export function sumOf(elements: Float64Array): number {
  return elements.reduce((sum, element) => reduce(sum + element), 0);
}

export function difference(a: Float64Array, b: Float64Array): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = reduce(a[i] - b[i]);
  return result;
}

export function encodeElements(elements: Float64Array): Uint8Array {
  const bytes = new Uint8Array(FIELD_BYTES * elements.length);
  const view = new DataView(bytes.buffer);
  for (let i = 0; i < elements.length; i++) {
    // The setter keeps the low 32 bits.
    view.setUint32(FIELD_BYTES * i, elements[i], true);
    bytes[FIELD_BYTES * i + 4] = elements[i] / 2 ** 32;
  }
  return bytes;
}

/** Little-endian numbers of 40 bits, without those that are no element. Shares are uniform, so that branch shows nothing. */
export function elementsAmong(bytes: Uint8Array): Float64Array {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const elements = new Float64Array(Math.floor(bytes.length / FIELD_BYTES));
  let count = 0;
  for (let i = 0; i < elements.length; i++) {
    const value = view.getUint32(FIELD_BYTES * i, true) + bytes[FIELD_BYTES * i + 4] * 2 ** 32;
    if (value < Q) elements[count++] = value;
  }
  return elements.subarray(0, count);
}

/** Undefined unless the bytes are exactly so many elements, each in its one encoding. */
export function decodeElements(bytes: Uint8Array, count: number): Float64Array | undefined {
  const elements = bytes.length === FIELD_BYTES * count ? elementsAmong(bytes) : undefined;
  return elements?.length === count ? elements : undefined;
}
