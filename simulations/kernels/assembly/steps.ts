// The steps of `auto` that take the time. Each mirrors the one of its name in packages/shared/queries/steps.
import { addScaled, at, clamp, clear, get, getWhole, normalise, set, squares } from './arrays';
import { addToSum, fill, Sum } from './grid';
import { length, rows, strengths, targets } from './history';
import { features, offsets, solveTaste, stride, width } from './taste';

export function summary(sum: Sum, flag: f64, rootLength: f64, norm: f64): bool {
  const count = <f64>length;
  let total = 0.0;
  for (let i = 0; i < length; i++) total += get(targets, i);
  const mean = total / max(count, 1);
  let spread = 0.0;
  for (let i = 0; i < length; i++) spread += (get(targets, i) - mean) * (get(targets, i) - mean);
  const within = spread / max(count - 1, 1);
  fill(sum, 0, (length > 0 ? flag : 0) / norm);
  fill(sum, 1, (length > 1 ? flag : 0) / norm);
  fill(sum, 2, mean / norm);
  fill(sum, 3, (length > 1 ? mean * mean - within / count : 0) / norm);
  fill(sum, 4, within / norm);
  fill(sum, 5, min(sqrt(count) / rootLength, 1) / norm);
  set(sum.direction, 0, 1);
  return addToSum(sum);
}

export function popularity(sum: Sum, values: usize, weights: usize): bool {
  fillProfile(sum, values, weights, 1);
  set(sum.direction, 0, 1);
  return addToSum(sum);
}

export function audience(sum: Sum, values: usize, weights: usize, probe: usize): bool {
  fillProfile(sum, values, weights, 2);
  clear(sum.direction, sum.width);
  for (let i = 0; i < length; i++) {
    if (get(values, i) !== 0)
      addScaled(sum.direction, get(values, i), at(probe, getWhole(rows, i) * sum.width), sum.width);
  }
  normalise(sum.direction, sum.width);
  return addToSum(sum);
}

export function taste(sum: Sum, values: usize, weights: usize, stretch: usize, size: f64): bool {
  const mean = solveTaste();
  for (let k = 0; k < sum.width; k++)
    set(sum.direction, k, get(stretch, k) * (k === 0 ? 1 + get(mean, 1) : get(mean, k + 1)));
  normalise(sum.direction, sum.width);
  let weightSquares = 0.0;
  for (let i = 0; i < length; i++) {
    const row = getWhole(rows, i);
    set(values, i, 0);
    if (row >= sum.rows) continue;
    const own = at(features, row * stride);
    let expected = get(mean, 0) * get(own, 0) + get(mean, 1) * get(own, 1);
    for (let k = sum.width + 1; k < width; k++) expected += get(mean, k) * get(own, k);
    const weight = get(weights, row);
    set(values, i, weight * clamp(get(targets, i) - (get(offsets, row) + expected), -2 * size, 2 * size));
    weightSquares += weight * weight;
  }
  const norm = max(sqrt(squares(values, length)), 0.7 * size * sqrt(weightSquares));
  for (let i = 0; i < length; i++) fill(sum, getWhole(rows, i), get(values, i) / norm);
  return addToSum(sum);
}

function fillProfile(sum: Sum, values: usize, weights: usize, fewest: i32): void {
  let counted = 0;
  for (let i = 0; i < length; i++) {
    const row = getWhole(rows, i);
    set(values, i, row < sum.rows ? get(strengths, i) * (weights ? get(weights, row) : 1) : 0);
    counted += <i32>(row < sum.rows);
  }
  if (counted < fewest) clear(values, length);
  normalise(values, length);
  for (let i = 0; i < length; i++) fill(sum, getWhole(rows, i), get(values, i));
}
