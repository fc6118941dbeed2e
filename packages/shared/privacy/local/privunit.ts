import { clamp, dot, normalise } from '../../math/linear.js';
import { normalDensity, normals, normalTail } from '../../math/normal.js';
import { minimise } from '../../math/search.js';
import { cellsOf, radiusOf, type Query } from '../query.js';
import type { Random } from '../random.js';
import { forEachCell } from './box.js';
import type { Collector, Randomiser } from './mechanism.js';

/** Each number is sent as one byte on this grid, so the low bits of a float, which could betray the input, never leave. */
const STEPS_PER_UNIT = 16;

/**
 * PrivUnitG (Asi, Feldman and Talwar 2022): a standard Gaussian vector, made e^epsilon times likelier wherever its
 * component along the input passes a threshold.
 */
export const privUnitRandomiser: Randomiser = {
  bytes: cellsOf,
  randomise({ query, epsilon }, contribution, random) {
    const cells = cellsOf(query);
    // The mechanism needs a unit vector. One more coordinate, never sent, takes up what the input lacks.
    const unit = new Float64Array(cells + 1);
    const scale = 1 / radiusOf({ ...query, bound: 1 });
    forEachCell(query, contribution, (cell, value) => (unit[cell] = value * scale));
    unit[cells] = Math.sqrt(Math.max(0, 1 - dot(unit, unit)));
    // Privacy needs a length of exactly 1, so it does not rest on the clip or on any number from the server.
    normalise(unit);

    const gaussian = normals(() => random.uniform(), cells + 1);
    const shift = componentAlongInput(epsilon, random) - dot(gaussian, unit);
    const report = new Int8Array(cells);
    for (let i = 0; i < cells; i++)
      report[i] = clamp(Math.round((gaussian[i] + shift * unit[i]) * STEPS_PER_UNIT), -127, 127);
    if (dot(report, report) > longestReport(query) ** 2) report.fill(0);
    return new Uint8Array(report.buffer);
  },
};

export const privUnitCollector: Collector = {
  cells: cellsOf,
  accepts(query, report) {
    const numbers = signed(report, cellsOf(query));
    return dot(numbers, numbers) <= longestReport(query) ** 2;
  },
  add(_, report, sum) {
    const numbers = signed(report, sum.length);
    for (let i = 0; i < sum.length; i++) sum[i] += numbers[i];
  },
  sensitivity: (query) => 2 * longestReport(query),
  decode(query, epsilon, sum) {
    const gain = privUnitCollector.gain(query, epsilon);
    return sum.map((value) => value * gain);
  },
  // Rounding adds a twelfth of a step squared.
  cellVariance: () => STEPS_PER_UNIT ** 2 + 1 / 12,
  gain: (query, epsilon) => radiusOf(query) / STEPS_PER_UNIT / meanComponent(thresholdFor(epsilon), epsilon),
};

function componentAlongInput(epsilon: number, random: Random): number {
  const threshold = thresholdFor(epsilon);
  const tail = normalTail(threshold);
  // The margin outweighs the rounding in `tail`.
  const favoured = tail * Math.exp(epsilon) * (1 - 1e-10);
  const above = !random.coin((1 - tail) / (1 - tail + favoured));
  for (;;) {
    if (above && threshold > 1) {
      // Marsaglia's method for a far tail, where plain rejection would take too long.
      const value = Math.sqrt(threshold ** 2 - 2 * Math.log(1 - random.uniform()));
      if (random.coin(threshold / value)) return value;
    } else {
      const [value] = normals(() => random.uniform(), 1);
      if (value >= threshold === above) return value;
    }
  }
}

function meanComponent(threshold: number, epsilon: number): number {
  return normalDensity(threshold) / (1 / Math.expm1(epsilon) + normalTail(threshold));
}

let latest = { epsilon: NaN, threshold: 0 };

/** Any threshold is private. This one has the least variance. */
function thresholdFor(epsilon: number): number {
  if (latest.epsilon !== epsilon) latest = { epsilon, threshold: minimise((at) => -meanComponent(at, epsilon), 0, 7) };
  return latest.threshold;
}

/** An honest report is longer less than once in 10^10. The limit gives `--central-epsilon` a sensitivity. */
function longestReport(query: Query): number {
  return STEPS_PER_UNIT * (1.02 * Math.sqrt(cellsOf(query)) + 14);
}

function signed(report: Uint8Array, length: number): Int8Array {
  return new Int8Array(report.buffer, report.byteOffset, length);
}
