import { clamp, dot, normalise, total } from '../../math/linear.js';
import { toUnit } from '../../parameters/feedback.js';
import type { Events, Model } from '../../parameters/model.js';
import { MAX_ROWS } from '../../privacy/grid-sizes.js';
import { solveTaste, valueOf } from '../../ranking/taste.js';
import { MAX_TERMS, type Step } from '../step.js';

/** In typical residuals. Larger ones are cut off, so that one outlier does not take a report's whole norm. */
const MOST_RESIDUAL = 2;
/** Residuals shorter than this part of their expected length are not scaled up to the bound. */
const LEAST_LENGTH = 0.7;

/**
 * Weighted residuals times the device's own direction. That is the right-hand side of the item step of ALS (Chien et
 * al. 2021, Algorithm 1, line 11). Ours: all items share one Gram matrix, which the server works out and no device
 * sends.
 */
export const tasteStep: Step = {
  limits: [[MAX_ROWS, MAX_TERMS]],
  contribute(model, events, [query]) {
    const { rows } = events;
    const {
      weights,
      stretch,
      residualSize: [size],
    } = model.hints;
    const taste = solveTaste(model, events);
    const direction = Float64Array.from(stretch, (factor, k) => factor * (k === 0 ? 1 + taste[1] : taste[k + 1]));
    normalise(direction);
    // The factors' part stays in the residual. That makes this a power step, in which a wrong factor dies out.
    taste.fill(0, 2, query.width + 1);
    const values = new Float64Array(rows.length);
    let weightSquares = 0;
    for (let i = 0; i < rows.length; i++) {
      if (rows[i] >= query.rows) continue;
      values[i] =
        weights[rows[i]] *
        clamp(
          toUnit(model.scale, events.values[i]) - valueOf(model, taste, rows[i]),
          -MOST_RESIDUAL * size,
          MOST_RESIDUAL * size,
        );
      weightSquares += weights[rows[i]] ** 2;
    }
    // Filled up to the bound, unless the residuals are so small that this would only amplify chance.
    const length = Math.max(Math.sqrt(dot(values, values)), LEAST_LENGTH * size * Math.sqrt(weightSquares));
    for (let i = 0; i < rows.length; i++) values[i] /= length;
    return [{ rows, values, direction }];
  },
};

/** Each rating less its prediction, less the mean of those. */
export function centredResiduals(model: Model, { rows, values }: Events, taste: Float64Array): Float64Array {
  const residuals = values.map((value, i) => toUnit(model.scale, value) - valueOf(model, taste, rows[i]));
  const mean = total(residuals) / residuals.length;
  return residuals.map((residual) => residual - mean);
}
