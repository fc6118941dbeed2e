import type { Catalogue } from '../catalogue/catalogue.js';
import {
  ALIGNMENT_UNIT,
  type Basis,
  centred,
  DIGIT_BITS,
  DIGITS,
  HASH_DIGITS,
  LENGTH_UNIT,
  levelOf,
  readBasis,
  rotate,
  ZERO_DIGIT,
} from '../catalogue/vector-basis.js';
import { noteWork } from '../math/interrupt.js';
import { dot, type Numbers } from '../math/linear.js';
import { zeros } from '../math/scratch.js';

interface VectorIndex {
  basis: Basis;
  /** For each item, a digit for each of the basis's groups. The rows are `width` apart, which is a multiple of four. */
  digits: Uint8Array;
  width: number;
  /** What an item's levels are multiplied by. It is 0 for an item without a vector. */
  gains: Float32Array;
  lengths: Float32Array;
}

/** How alike other items are to some given ones: about 1 for the same vector, and about 0 for an unrelated one. */
export interface VectorTaste {
  /** By number. A candidate without a vector keeps its value in `otherwise`. */
  ofItems(candidates: Int32Array, otherwise?: Float32Array): Float32Array;
  /** For a vector as the embedding model gave it. Undefined unless it has the length of the catalogue's. */
  ofVector(vector: ArrayLike<number>): number | undefined;
}

const indexes = new WeakMap<Catalogue, VectorIndex>();

/** Undefined for a catalogue without vectors. */
export function vectorIndex(catalogue: Catalogue): VectorIndex | undefined {
  const column = catalogue.snapshot.columns.get('basis');
  let index = indexes.get(catalogue);
  if (index || !column) return index;
  const [{ size }, basis, lineAt] = [catalogue, readBasis(column), catalogue.lines('vector')];
  const width = (basis.groups.length + 3) & ~3;
  const [digits, gains, lengths] = [
    new Uint8Array((size + 1) * width),
    new Float32Array(size + 1),
    new Float32Array(size + 1),
  ];
  for (let number = 0; number < size; number++) {
    const line = lineAt(number);
    if (!line) continue;
    const digitAt = (place: number): number => (line.charCodeAt(HASH_DIGITS + place) - ZERO_DIGIT) & (DIGITS - 1);
    lengths[number] = (digitAt(0) || 1) / LENGTH_UNIT;
    gains[number] = (lengths[number] * ALIGNMENT_UNIT) / (digitAt(1) || ALIGNMENT_UNIT);
    for (let g = 0; g < basis.groups.length; g++) digits[number * width + g] = digitAt(2 + g);
  }
  indexes.set(catalogue, (index = { basis, digits, width, gains, lengths }));
  return index;
}

/**
 * The taste of someone who likes the items of these numbers, and `others` that are known only by their vectors.
 * Undefined if none has a vector. With the centred sum q of their vectors, an item b scores
 * (q . b + |weights| (1 - |b|^2) / 2) / |q|, which for one given item is the order of the model's own cosines.
 */
export function vectorTaste(
  catalogue: Catalogue,
  numbers: Numbers,
  weights: Numbers,
  others: [vector: ArrayLike<number>, weight: number][] = [],
): VectorTaste | undefined {
  const index =
    vectorIndex(catalogue) ?? (others.length > 0 && blankIndex(catalogue, others[others.length - 1][0].length));
  if (!index) return undefined;
  const { basis, digits, width, gains, lengths } = index;
  const { groups, centre } = basis;
  /** Visits each digit of each group with each of the group's coordinates. */
  const eachLevel = (visit: (cell: number, coordinate: number, level: number) => void): void => {
    noteWork(10 * DIGITS * DIGIT_BITS * groups.length);
    let i = 0;
    groups.forEach((group, g) => {
      for (let place = 0; place < DIGIT_BITS / group.bits && i < centre.length; place++, i++)
        for (let digit = 0; digit < DIGITS; digit++) visit(g * DIGITS + digit, i, levelOf(group, digit, place));
    });
  };
  const [sum, table] = [new Float64Array(centre.length), new Float64Array(width * DIGITS)];
  const spare = new Float64Array(centre.length);
  let squares = 0;
  for (let i = 0; i < numbers.length; i++) {
    const gain = gains[numbers[i]];
    if (!(gain * weights[i] > 0)) continue;
    noteWork(width);
    squares += weights[i] ** 2;
    for (let g = 0; g < width; g++) table[g * DIGITS + digits[numbers[i] * width + g]] += gain * weights[i];
  }
  for (const [vector, weight] of others) {
    const x = centred(basis, vector, spare);
    if (!x) continue;
    for (let i = 0; i < x.length; i++) sum[i] += weight * x[i];
    squares += weight ** 2;
  }
  if (squares === 0) return undefined;
  if (others.length > 0) rotate(basis, sum);
  eachLevel((cell, i, level) => (sum[i] += table[cell] * level));
  const unit = 1 / Math.sqrt(dot(sum, sum));
  if (!Number.isFinite(unit)) return undefined;
  const half = Math.sqrt(squares) / 2;
  let unrotated: Float64Array | undefined;

  return {
    ofItems(candidates, otherwise) {
      // The product with each digit is worked out once, and then looked up (Jegou, Douze and Schmid 2011).
      table.fill(0);
      eachLevel((cell, i, level) => (table[cell] += sum[i] * level));
      const column = zeros(Float32Array, gains.length);
      const fours = new Int32Array(digits.buffer);
      for (let i = 0; i < candidates.length; i++) {
        const number = candidates[i];
        noteWork(2 * width);
        column[number] = gains[number]
          ? unit * (gains[number] * productOf(table, fours, (number * width) >> 2) + half * (1 - lengths[number] ** 2))
          : (otherwise?.[number] ?? 0);
      }
      return column;
    },
    ofVector(vector) {
      const x = centred(basis, vector, spare);
      unrotated ??= rotate(basis, sum.slice(), true);
      return x && unit * (dot(unrotated, x) + half * (1 - dot(x, x)));
    },
  };
}

/** Where no held item has a vector, others are compared by their plain cosines. */
function blankIndex({ size }: Catalogue, length: number): VectorIndex {
  const basis = { centre: new Float64Array(length), spread: 1, reflections: [], groups: [] };
  const gains = zeros(Float32Array, size + 1);
  return { basis, digits: new Uint8Array(0), width: 0, gains, lengths: gains };
}

/** Reads four digits at a time, lowest byte first, as every platform stores them. */
function productOf(table: Float64Array, fours: Int32Array, start: number): number {
  let product = 0;
  for (let cell = 0, place = start; cell < table.length; cell += 256) {
    const four = fours[place++];
    product +=
      table[cell + (four & 63)] +
      table[cell + 64 + ((four >> 8) & 63)] +
      (table[cell + 128 + ((four >> 16) & 63)] + table[cell + 192 + (four >> 24)]);
  }
  return product;
}
