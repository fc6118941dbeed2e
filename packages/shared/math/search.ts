import { noteWork } from './interrupt.js';
import type { Numbers } from './linear.js';

/** Narrows towards the boundary between a point where `holds` is true and one where it is not; returns a true point. */
export function bisect(holds: (point: number) => boolean, good: number, bad: number, steps = 80): number {
  for (let step = 0; step < steps; step++) {
    const middle = (good + bad) / 2;
    if (holds(middle)) good = middle;
    else bad = middle;
  }
  return good;
}

/** Where `cost` is least: a coarse scan, then a ternary search around the best point of the scan. */
export function minimise(cost: (point: number) => number, low: number, high: number): number {
  const spacing = (high - low) / 48;
  let best = low;
  let least = Infinity;
  for (let step = 0; step <= 48; step++) {
    const value = cost(low + step * spacing);
    if (value < least) [best, least] = [low + step * spacing, value];
  }
  let left = Math.max(low, best - spacing);
  let right = Math.min(high, best + spacing);
  for (let step = 0; step < 40; step++) {
    const third = (right - left) / 3;
    if (cost(left + third) < cost(right - third)) right -= third;
    else left += third;
  }
  return cost(left) < least ? left : best;
}

/** A list of up to this length is kept in order as it grows, which is sooner than sorting it. */
const SHORT_LIST = 64;

/**
 * Positions of the `count` highest scores, best first, ties in order of position. NaN and -Infinity are left out,
 * as are those that `accepts` refuses. It is asked only about positions that could still be among the highest.
 */
export function topPositions(scores: Numbers, count: number, accepts?: (position: number) => boolean): number[] {
  const byScore = (a: number, b: number): number => scores[b] - scores[a] || a - b;
  const kept: number[] = [];
  let floor = -Infinity;
  noteWork(scores.length);
  for (let position = 0; position < scores.length && count > 0; position++) {
    if (!(scores[position] > floor) || (accepts && !accepts(position))) continue;
    if (count <= SHORT_LIST) {
      noteWork(count);
      let place = Math.min(kept.length, count - 1);
      for (; place > 0 && scores[kept[place - 1]] < scores[position]; place--) kept[place] = kept[place - 1];
      kept[place] = position;
      if (kept.length === count) floor = scores[kept[count - 1]];
      continue;
    }
    // Sorting only when the list has doubled keeps a short list over a long catalogue near one pass.
    if (kept.push(position) >= 2 * count) {
      noteWork(50 * count);
      kept.sort(byScore).length = count;
      floor = scores[kept[count - 1]];
    }
  }
  return count <= SHORT_LIST ? kept : kept.sort(byScore).slice(0, count);
}
