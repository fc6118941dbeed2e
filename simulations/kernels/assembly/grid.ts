import { addScaled, allocate, at, clamp, get, getWhole, normalise, set, setWhole, squares } from './arrays';

/** A query, with the stretch of the tally that holds its sum. */
export class Sum {
  rows: i32;
  width: i32;
  maxRows: i32;
  bound: f64;
  valuesNorm: f64;
  directionNorm: f64;
  cells: usize;
  /** A step's values by row, and a bit for each row that has one. Both are all zero between devices. */
  byRow: usize;
  filled: usize;
  direction: usize;
  keptRows: usize;
  keptValues: usize;
  wholeValues: usize;
  wholeDirection: usize;
}

export function newSum(
  cells: usize,
  rows: i32,
  width: i32,
  maxRows: i32,
  bound: f64,
  valuesNorm: f64,
  directionNorm: f64,
): Sum {
  return {
    rows,
    width,
    maxRows,
    bound,
    valuesNorm,
    directionNorm,
    cells,
    byRow: allocate(rows),
    filled: allocate(rows >> 6),
    direction: allocate(width),
    keptRows: allocate(rows),
    keptValues: allocate(rows),
    wholeValues: allocate(rows),
    wholeDirection: allocate(width),
  };
}

export function fill(sum: Sum, row: i32, value: f64): void {
  if (row >= sum.rows) return;
  const word = at(sum.filled, row >> 6);
  store<u64>(word, load<u64>(word) | ((<u64>1) << row));
  set(sum.byRow, row, get(sum.byRow, row) + value);
}

/** Clips what a step filled in, rounds it to the grid and adds it. False if the aggregator's check would refuse it. */
export function addToSum(sum: Sum): bool {
  const width = sum.width;
  const values = sum.keptValues;
  const count = keepLargest(sum, tidy(sum));
  for (let k = 0; k < width; k++) if (!isFinite(get(sum.direction, k))) set(sum.direction, k, 0);
  const length = (normalise(values, count) * normalise(sum.direction, width)) / sum.bound;
  const scale = isNaN(length) ? 0 : clamp(length, 0, 1);
  for (let i = 0; i < count; i++) set(values, i, get(values, i) * scale);

  const wholeValues = sum.wholeValues;
  const wholeDirection = sum.wholeDirection;
  const valueSquares = roundWithin(values, count, sum.valuesNorm, wholeValues);
  const directionSquares = roundWithin(sum.direction, width, sum.directionNorm, wholeDirection);
  for (let i = 0; i < count; i++)
    addScaled(at(sum.cells, getWhole(sum.keptRows, i) * width), get(wholeValues, i), wholeDirection, width);
  return valueSquares <= sum.valuesNorm * sum.valuesNorm && directionSquares <= sum.directionNorm * sum.directionNorm;
}

function tidy(sum: Sum): i32 {
  let count = 0;
  for (let word = 0; word <= sum.rows >> 6; word++) {
    for (let bits = load<u64>(at(sum.filled, word)); bits !== 0; bits &= bits - 1) {
      const row = 64 * word + <i32>ctz(bits);
      const value = get(sum.byRow, row);
      set(sum.byRow, row, 0);
      setWhole(sum.keptRows, count, row);
      set(sum.keptValues, count, value);
      count += <i32>(value !== 0 && isFinite(value));
    }
    store<u64>(at(sum.filled, word), 0);
  }
  return count;
}

/** Of values that tie for the last places, the first rows stay. */
function keepLargest(sum: Sum, count: i32): i32 {
  if (count <= sum.maxRows) return count;
  const sizes = sum.wholeValues;
  for (let i = 0; i < count; i++) set(sizes, i, abs(get(sum.keptValues, i)));
  const least = nthSmallest(sizes, count, count - sum.maxRows);
  let ties = sum.maxRows;
  for (let i = 0; i < count; i++) ties -= <i32>(get(sizes, i) > least);
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const value = get(sum.keptValues, i);
    if (abs(value) < least || (abs(value) === least && ties-- <= 0)) continue;
    setWhole(sum.keptRows, kept, getWhole(sum.keptRows, i));
    set(sum.keptValues, kept++, value);
  }
  return kept;
}

/** Hoare's selection. It reorders the values. */
function nthSmallest(values: usize, count: i32, place: i32): f64 {
  for (let low = 0, high = count - 1; low < high;) {
    const pivot = get(values, place);
    let left = low;
    let right = high;
    while (left <= right) {
      while (get(values, left) < pivot) left++;
      while (get(values, right) > pivot) right--;
      if (left > right) break;
      const moved = get(values, left);
      set(values, left++, get(values, right));
      set(values, right--, moved);
    }
    if (right < place) low = left;
    if (place < left) high = right;
  }
  return get(values, place);
}

/** Returns the sum of the squares. The number after the last is zero, so that whole pairs can be added to a sum. */
function roundWithin(unit: usize, length: i32, norm: f64, whole: usize): f64 {
  let scale = norm;
  while (true) {
    for (let i = 0; i < length; i += 2) {
      const exact = f64x2.mul(v128.load(at(unit, i)), f64x2.splat(scale));
      const up = f64x2.ceil(exact);
      // Halves go up, as in JavaScript.
      const isTooFar = f64x2.gt(f64x2.sub(up, f64x2.splat(0.5)), exact);
      v128.store(at(whole, i), f64x2.sub(up, v128.and(isTooFar, f64x2.splat(1))));
    }
    set(whole, length, 0);
    const total = squares(whole, length);
    if (!(total > norm * norm)) return total;
    scale *= (norm - 1) / sqrt(total);
  }
}
