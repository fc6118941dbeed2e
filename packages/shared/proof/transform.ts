import { FIELD_MODULUS as Q } from '../privacy/proof-sizes.js';
import { looseProduct, multiply, power, powersOf, reduceAll } from './field.js';

// The number-theoretic transform: between a polynomial's coefficients and its values at the powers of a root of unity.

/** The draft's generator is this number's (Q - 1) / 2^20-th power. */
const PRIMITIVE = 7;

const roots = new Map<number, Float64Array>();

/** Every `size`-th root of unity, as powers of the one that the VDAF specification uses. */
export function rootsOfUnity(size: number): Float64Array {
  const known = roots.get(size) ?? powersOf(power(PRIMITIVE, (Q - 1) / size), size);
  roots.set(size, known);
  return known;
}

/** Cooley-Tukey, in place. The length is a power of two up to 2^14: an entry grows by less than Q at each level. */
export function toValues(array: Float64Array): Float64Array {
  const size = array.length;
  const unity = rootsOfUnity(size);
  for (let i = 1, j = 0; i < size; i++) {
    let bit = size >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) swap(array, i, j);
  }
  for (let half = 1; half < size; half *= 2) {
    const stride = size / (2 * half);
    for (let start = 0; start < size; start += 2 * half) {
      for (let k = 0; k < half; k++) {
        const even = array[start + k];
        const odd = looseProduct(array[start + k + half], unity[k * stride]);
        array[start + k] = even + odd;
        array[start + k + half] = even - odd;
      }
    }
  }
  return reduceAll(array);
}

/** Undoes `toValues`, in place. */
export function toCoefficients(array: Float64Array): Float64Array {
  const inverseSize = Q - (Q - 1) / array.length;
  toValues(array).subarray(1).reverse();
  for (let i = 0; i < array.length; i++) array[i] = multiply(array[i], inverseSize);
  return array;
}

function swap(array: Float64Array, i: number, j: number): void {
  const first = array[i];
  array[i] = array[j];
  array[j] = first;
}
