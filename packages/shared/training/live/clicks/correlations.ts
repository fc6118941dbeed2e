import { clamp } from '../../../math/linear.js';
import { tabulate } from '../../../math/matrix.js';
import { at, mapTable, product, resized, type Table, transposed } from '../../../math/table.js';
import type { Estimate } from '../../../privacy/query.js';
import { ANCHOR, LEAST_ANCHOR, MOST_CORRELATION } from '../../../queries/steps/calibration.js';

/** The variance that a report of weight 1 adds to a cell by chance alone. */
const SAMPLING_VARIANCE = 0.05;
/** A correlation is taken this many deviations below its estimate, so that an axis of mere noise gets little say. */
const CAUTION = 0.25;

/** Faded sums of the products of two halves of a history: along each pair of axes, and of their constant entries. */
export interface Agreement {
  products: Table;
  anchor: number;
  /** Of each of those sums. */
  variance: number;
}

export function learnAgreement(before: Agreement, { mean, noise, reports }: Estimate, kept: number): Agreement {
  const precision = 1 / (noise ** 2 + SAMPLING_VARIANCE / reports);
  const cell = (a: number, b: number): number => mean[(a + 1) * (before.products.rows + 1) + b + 1];
  return {
    products: mapTable(before.products, (sum, a, b) => kept * sum + (precision * (cell(a, b) + cell(b, a))) / 2),
    anchor: kept * before.anchor + precision * mean[0],
    variance: kept ** 2 * before.variance + precision,
  };
}

export function rotated(before: Agreement, rotation: Table): Agreement {
  const products = resized(before.products, rotation.rows, rotation.rows);
  return { ...before, products: product(transposed(rotation), products, rotation) };
}

/**
 * The correlation between two items of one user along each axis, which sets a device's ridge. Reports measure it on
 * axes that were fitted before they were made, so axes that only fit old noise come out near 0.
 */
export function correlationsOf({ products, anchor, variance }: Agreement): Float64Array {
  const error = Math.sqrt(variance);
  const scale = Math.max(anchor, LEAST_ANCHOR * error, 1e-9) / ANCHOR ** 2;
  return tabulate(products.rows, (k) => clamp((at(products, k, k) - CAUTION * error) / scale, 0, MOST_CORRELATION));
}
