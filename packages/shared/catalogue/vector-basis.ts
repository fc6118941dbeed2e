import { mix } from '../math/hash.js';
import { noteWork } from '../math/interrupt.js';
import { dot } from '../math/linear.js';
import { type Column, readIntegers } from './lines.js';

// How to read the codes of a snapshot's vectors. docs/internals/protocol.md has the format.

/** The longest that common embedding models give. */
export const MAX_VECTOR_LENGTH = 4096;
/** These bound a device's work. */
export const MOST_AXES = 128;
export const MOST_GROUPS = 80;
/** Each character of a code is a digit of six bits. */
export const [DIGIT_BITS, DIGITS, ZERO_DIGIT] = [6, 64, 48];
/** The basis writes a fraction as so many parts of one. */
export const FRACTION = 2 ** 16;
/** A code has a hash of its vector, then a digit for its length and one for its alignment, and then one for each group. */
export const [HASH_DIGITS, LENGTH_UNIT, ALIGNMENT_UNIT] = [3, 32, 56];
/** After this many rounds every coordinate depends on nearly all the others. */
const MIXING_ROUNDS = 5;

/** Coordinates that share one digit. Each has `bits` of it, which choose among levels that are `step` apart. */
export interface Group {
  bits: number;
  step: number;
}

export interface Basis {
  /** Of the unit vectors, and their typical distance from it. */
  centre: Float64Array;
  spread: number;
  /** Reflection k turns the k-th principal axis into coordinate k, and leaves the earlier coordinates alone. */
  reflections: Float64Array[];
  groups: Group[];
}

export function readBasis(column: Pick<Column, 'line' | 'length'>): Basis {
  const numbers = new Int32Array(2 + 2 * MOST_GROUPS);
  const count = readIntegers(column.line(0), 2 * FRACTION, numbers);
  const groups: Group[] = [];
  for (let i = 2; i < Math.min(count, numbers.length); i += 2)
    groups.push({ bits: [1, 2, 3, 6][numbers[i] & 3], step: numbers[i + 1] / FRACTION });
  const centre = rowIn(column.line(1), MAX_VECTOR_LENGTH).map((value) => (value * numbers[1]) / FRACTION);
  const reflections = Array.from({ length: Math.min(column.length - 2, centre.length, MOST_AXES) }, (_, k) =>
    reflectionIn(column.line(k + 2), centre.length - k),
  );
  return { centre, spread: (numbers[0] || 1) / FRACTION, reflections, groups };
}

/** A unit vector. */
function rowIn(line: string, most: number): Float64Array {
  const row = Float64Array.from(line.slice(0, most), (digit) => digit.charCodeAt(0) - ZERO_DIGIT - (DIGITS - 1) / 2);
  const length = Math.sqrt(dot(row, row));
  return row.map((value) => value / length);
}

/** For the axis u, (u + e) / sqrt(1 + u[0]), where e is the first unit vector (Householder 1958). */
export function reflectionIn(line: string, most: number): Float64Array {
  const axis = rowIn(line, most);
  const length = Math.sqrt(++axis[0]);
  return axis.map((value) => value / length);
}

/** x - v (v . x), over the coordinates from `first` on. It is most of a snapshot's work, so it takes two at a time. */
export function reflect(x: Float64Array, v: Float64Array, first: number): void {
  const last = v.length - 1;
  let even = v.length % 2 ? v[last] * x[first + last] : 0;
  let odd = 0;
  for (let i = 0; i < last; i += 2) {
    even += v[i] * x[first + i];
    odd += v[i + 1] * x[first + i + 1];
  }
  const product = even + odd;
  for (let i = 0; i < last; i += 2) {
    x[first + i] -= product * v[i];
    x[first + i + 1] -= product * v[i + 1];
  }
  if (v.length % 2) x[first + last] -= product * v[last];
}

/**
 * A vector from the embedding model, made a unit vector, centred and rotated: the principal axes come first, and what
 * is left is spread evenly over the other coordinates (Kac 1956). Undefined if it has another length, or no direction.
 */
export function coordinatesOf(basis: Basis, vector: ArrayLike<number>): Float64Array | undefined {
  const x = centred(basis, vector);
  return x && rotate(basis, x);
}

/** The same before it is rotated, which takes most of the time and changes no product. It is written into `x`. */
export function centred(
  { centre, spread }: Basis,
  vector: ArrayLike<number>,
  x = new Float64Array(centre.length),
): Float64Array | undefined {
  if (vector.length !== centre.length) return undefined;
  x.set(vector);
  const unit = 1 / Math.sqrt(dot(x, x));
  if (!(unit > 0 && unit < Infinity)) return undefined;
  for (let i = 0; i < x.length; i++) x[i] = (unit * x[i] - centre[i]) / spread;
  return x;
}

/** In place. Each step is its own inverse, so the way back takes them in the other order. */
export function rotate({ reflections }: Basis, x: Float64Array, isBack = false): Float64Array {
  const [first, rest] = [reflections.length, x.length - reflections.length];
  noteWork(x.length * (2 * first + 50));
  for (let done = 0, steps = first + MIXING_ROUNDS * rest; done < steps; done++) {
    const step = isBack ? steps - 1 - done : done;
    if (step < first) reflect(x, reflections[step], step);
    if (step < first) continue;
    const i = first + ((step - first) % rest);
    const j = first + ((mix(step - first + 1) >>> 1) % rest);
    if (j === i) continue;
    const sum = x[i] + x[j];
    x[j] = (x[i] - x[j]) * Math.SQRT1_2;
    x[i] = sum * Math.SQRT1_2;
  }
  return x;
}

/** What a group's digit says of the group's coordinate at this place. */
export function levelOf({ bits, step }: Group, digit: number, place: number): number {
  const highest = (1 << bits) - 1;
  return step * (((digit >> (bits * place)) & highest) - highest / 2);
}
