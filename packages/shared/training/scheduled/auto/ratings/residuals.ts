import { total } from '../../../../math/linear.js';
import type { Events, Model } from '../../../../parameters/model.js';
import { toUnit } from '../../../../parameters/feedback.js';
import { valueOf } from '../../../../ranking/taste.js';

/** Each rating less its prediction, less the mean of those. */
export function centredResiduals(model: Model, { rows, values }: Events, taste: Float64Array): Float64Array {
  const residuals = values.map((value, i) => toUnit(model.scale, value) - valueOf(model, taste, rows[i]));
  const mean = total(residuals) / residuals.length;
  return residuals.map((residual) => residual - mean);
}
