import { addOuter, cholesky, dot, solveCholesky } from '../math/linear.js';
import type { Events, Model } from './model.js';
import { toUnit } from './task.js';

/** What the regression aims at: a rating's place on the scale, or 1 for a click. */
export function targetOf(model: Model, value: number): number {
  return model.feedback === 'ratings' ? toUnit(model.scale, value) : 1;
}

/** The device's own ridge regression of its events on the published features. */
export function solveTaste(model: Model, { rows, values }: Events): Float64Array {
  const { width, features } = model;
  const precision = Float64Array.from(model.precision);
  const evidence = new Float64Array(width);
  for (let i = 0; i < rows.length; i++) {
    if (model.ownMeanOutside && rows[i] === model.items.length) continue;
    const target = targetOf(model, values[i]) - model.offsets[rows[i]];
    const weight = 1 / model.variances[rows[i]];
    addOuter(precision, width, weight, features, rows[i] * width);
    for (let k = 0; k < width; k++) evidence[k] += weight * target * features[rows[i] * width + k];
  }
  return solveCholesky(cholesky(precision, width), evidence);
}

export function valueOf(model: Model, taste: Float64Array, row: number): number {
  return model.offsets[row] + dot(taste, model.features, row * model.width);
}
