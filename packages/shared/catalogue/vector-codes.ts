import { eigen } from '../math/eigen.js';
import { hashText, mix } from '../math/hash.js';
import { clamp, dot, total } from '../math/linear.js';
import { sumOver, tabulate } from '../math/matrix.js';
import { lineOfIntegers } from './lines.js';
import { unpackVector, vectorLength } from './stored-fields.js';
import {
  ALIGNMENT_UNIT,
  type Basis,
  coordinatesOf,
  DIGIT_BITS,
  DIGITS,
  FRACTION,
  type Group,
  HASH_DIGITS,
  LENGTH_UNIT,
  levelOf,
  MOST_AXES,
  readBasis,
  reflect,
  reflectionIn,
  ZERO_DIGIT,
} from './vector-basis.js';

// The server's side: principal components, each with bits according to its variance (transform coding, Brandt 2010).

/** The basis is fitted to this many vectors, and its levels to as many others. */
const SAMPLE_SIZE = 2000;
/** The axes may take this many of each item's digits, so a small catalogue has few or none. */
const AXES_DIGITS = 6;
/** The axes need only span most of the variance, which takes few rounds of subspace iteration. */
const ITERATIONS = 3;
/** Enough halvings to tell the prices of neighbouring coordinates apart. */
const PRICE_ROUNDS = 40;
/** The centre is shrunk as if there were so many more vectors at 0, so that the first few do not define it. */
const CENTRE_PRIOR = 4;
/** The best even levels for a standard normal: their step and mean squared error (Max 1960). The first drops it. */
const QUANTISERS = [
  { bits: 0, step: 0, error: 1 },
  { bits: 1, step: 1.596, error: 0.3634 },
  { bits: 2, step: 0.9957, error: 0.1188 },
  { bits: 3, step: 0.586, error: 0.0374 },
  { bits: 6, step: 0.1041, error: 0.001 },
];
/** The digits of a code that are not its groups'. */
export const HEAD_DIGITS = HASH_DIGITS + 2;

const digitOf = (value: number): string => String.fromCharCode(ZERO_DIGIT + clamp(Math.round(value), 0, DIGITS - 1));
const basisIn = (lines: string[]): Basis => readBasis({ length: lines.length, line: (index) => lines[index] });

/** The lines of a basis for these stored vectors, which have one length. With it, each takes at most `digits`. */
export function fitBasis(vectors: string[], digits: number): string[] {
  const size = vectorLength(vectors[0]);
  const count = Math.min(SAMPLE_SIZE, vectors.length);
  const sample = (offset: number): Int8Array[] =>
    Array.from({ length: count }, (_, i) => unpackVector(vectors[Math.floor(((i + offset) * vectors.length) / count)]));
  const units = sample(0).map((vector) => unit(new Float64Array(vector)));
  const mean = tabulate(size, (i) => sumOver(count, (n) => units[n][i]) / (count + CENTRE_PRIOR));
  const head = (spread: number, groups: Group[] = []): string =>
    lineOfIntegers([
      ...[spread, Math.sqrt(dot(mean, mean))].map((value) => Math.round(FRACTION * value)),
      ...groups.flatMap(({ bits, step }) => [Math.min(bits - 1, 3), Math.round(FRACTION * step)]),
    ]);
  const { centre } = basisIn([head(1), lineOfRow(mean)]);
  const centred = units.map((x) => x.map((value, i) => value - centre[i]));
  const spread = Math.sqrt(total(centred.map((x) => dot(x, x))) / count);

  const axesCount = Math.min(MOST_AXES, size - 1, count >> 3, Math.floor((AXES_DIGITS * vectors.length) / size));
  const axes = principalAxes(centred, axesCount);
  const rows = [lineOfRow(mean)];
  axes.forEach((axis, k) => {
    rows.push(lineOfRow(axis.subarray(k).map((value) => (axis[k] < 0 ? -value : value))));
    const reflection = reflectionIn(rows[k + 1], size - k);
    for (const later of axes.slice(k + 1)) reflect(later, reflection, k);
  });

  const basis = basisIn([head(spread), ...rows]);
  const directions = sample(0.5).map((vector) => unit(coordinatesOf(basis, vector) ?? new Float64Array(size)));
  const variances = tabulate(size, (i) => sumOver(count, (n) => directions[n][i] ** 2) / count);
  variances.fill(total(variances.subarray(axesCount)) / (size - axesCount), axesCount);
  const room = digits - HEAD_DIGITS - Math.ceil((axesCount * size) / vectors.length);
  return [head(spread, groupsFor(variances, room)), ...rows];
}

/** `known` is the code that the item has now. It is kept if it is this vector's, which saves nearly all the time. */
export function codeOf(basis: Basis, vector: string, known = ''): string {
  const hash = hashText(vector);
  const code = Array.from({ length: HASH_DIGITS }, (_, i) => digitOf((hash >>> (DIGIT_BITS * i)) % DIGITS));
  if (known.startsWith(code.join(''))) return known;
  const x = coordinatesOf(basis, unpackVector(vector));
  if (!x) return '';
  const length = Math.sqrt(dot(x, x)) || 1;
  // The product of the direction with what its digits say. Dividing by it takes the bias out of a product (Gao and Long 2024).
  let [alignment, i] = [0, 0];
  const digits = basis.groups.map((group) => {
    const highest = (1 << group.bits) - 1;
    let digit = 0;
    for (let place = 0; place < DIGIT_BITS / group.bits && i < x.length; place++) {
      const value = x[i++] / length;
      digit |= clamp(Math.round(value / group.step + highest / 2), 0, highest) << (group.bits * place);
      alignment += value * levelOf(group, digit, place);
    }
    return digitOf(digit);
  });
  return [...code, digitOf(LENGTH_UNIT * length), digitOf(ALIGNMENT_UNIT * alignment), ...digits].join('');
}

function unit(x: Float64Array): Float64Array {
  const length = Math.sqrt(dot(x, x)) || 1;
  return x.map((value) => value / length);
}

function lineOfRow(row: Float64Array): string {
  const largest = row.reduce((most, value) => Math.max(most, Math.abs(value)), Number.MIN_VALUE);
  return Array.from(row, (value) => digitOf(((value / largest + 1) * (DIGITS - 1)) / 2)).join('');
}

/** Largest variance first, by randomised subspace iteration (Halko, Martinsson and Tropp 2011). */
function principalAxes(rows: Float64Array[], count: number): Float64Array[] {
  if (count === 0) return [];
  const size = rows[0].length;
  const combined = (vectors: Float64Array[], weight: (n: number) => number): Float64Array => {
    const sum = new Float64Array(size);
    vectors.forEach((vector, n) => {
      const factor = weight(n);
      for (let i = 0; i < size; i++) sum[i] += factor * vector[i];
    });
    return sum;
  };
  let axes = Array.from({ length: count }, (_, k) => combined(rows, (n) => mix(1 + k + count * n) / 2 ** 31 - 1));
  for (let round = 0; round < ITERATIONS; round++) {
    axes = axes.map((axis) => combined(rows, (n) => dot(axis, rows[n])));
    for (let k = 0; k < count; k++) {
      for (let earlier = 0; earlier < k; earlier++) {
        const product = dot(axes[k], axes[earlier]);
        for (let i = 0; i < size; i++) axes[k][i] -= product * axes[earlier][i];
      }
      axes[k] = unit(axes[k]);
    }
  }
  const scores = axes.map((axis) => tabulate(rows.length, (n) => dot(axis, rows[n])));
  const { vectors } = eigen(
    tabulate(count ** 2, (cell) => dot(scores[cell % count], scores[Math.floor(cell / count)])),
    count,
  );
  return axes.map((_, k) => combined(axes, (n) => vectors[n * count + k]));
}

/**
 * Each coordinate gets the bits that make variance x error + price x bits least, at the lowest price at which there are
 * at most `room` groups. This is reverse water-filling (Cover and Thomas 2006, theorem 10.3.3).
 */
function groupsFor(variances: Float64Array, room: number): Group[] {
  // Falling strictly, so that equal coordinates do not all change their bits at one price.
  const worths = variances.slice();
  for (let i = worths.length - 2; i >= 0; i--) worths[i] = Math.max(worths[i], 1.00001 * worths[i + 1]);
  const groupsAt = (price: number): Group[] => {
    const groups: Group[] = [];
    for (let first = 0; first < variances.length;) {
      const costs = QUANTISERS.map(({ bits, error }) => worths[first] * error + price * bits);
      const { bits, step } = QUANTISERS[costs.indexOf(Math.min(...costs))];
      if (bits === 0) break;
      const own = variances.subarray(first, (first += DIGIT_BITS / bits));
      groups.push({ bits, step: Math.max(step * Math.sqrt(total(own) / own.length), 1 / FRACTION) });
    }
    return groups;
  };
  let [low, high] = [0, 1];
  for (let round = 0; round < PRICE_ROUNDS; round++) {
    const middle = (low + high) / 2;
    if (groupsAt(middle).length > room) low = middle;
    else high = middle;
  }
  return groupsAt(high);
}
