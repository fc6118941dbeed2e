import { noteWork } from '../math/interrupt.js';
import { addOuter, cholesky, dot, solveCholesky } from '../math/linear.js';
import type { Events, Model } from '../parameters/model.js';
import { toUnit } from '../parameters/feedback.js';

/** The regression's target: a rating's place on the scale, or 1 for a click. */
export function targetOf(model: Model, value: number): number {
  return model.feedback === 'ratings' ? toUnit(model.scale, value) : 1;
}

/** The sums of a device's own ridge regression. They make a Gaussian posterior, and an event changes them at once. */
export class TasteSums {
  private readonly gram: Float64Array;
  private readonly evidence: Float64Array;

  constructor(private readonly model: Model) {
    this.gram = new Float64Array(model.width ** 2);
    this.evidence = new Float64Array(model.width);
  }

  /** A negative weight takes an event back out. */
  add(row: number, value: number, weight = 1): void {
    const { model, evidence } = this;
    const { width, features } = model;
    if (model.ownMeanOutside && row === model.items.length) return;
    const precision = weight / model.variances[row];
    const weightedResidual = precision * (targetOf(model, value) - model.offsets[row]);
    addOuter(this.gram, width, precision, features, row * width);
    for (let k = 0; k < width; k++) evidence[k] += weightedResidual * features[row * width + k];
  }

  /** Makes everything so far count for less. */
  fade(factor: number): void {
    for (const sums of [this.gram, this.evidence]) for (let i = 0; i < sums.length; i++) sums[i] *= factor;
  }

  /** The Cholesky factor of the posterior's precision, and its mean. */
  solve(): { lower: Float64Array; mean: Float64Array } {
    const precision = this.gram.slice();
    for (let i = 0; i < precision.length; i++) precision[i] += this.model.precision[i];
    const lower = cholesky(precision, this.model.width);
    return { lower, mean: solveCholesky(lower, this.evidence.slice()) };
  }
}

export function solveTaste(model: Model, { rows, values }: Events): Float64Array {
  const sums = new TasteSums(model);
  for (let i = 0; i < rows.length; i++) sums.add(rows[i], values[i]);
  return sums.solve().mean;
}

export function valueOf(model: Model, taste: Float64Array, row: number): number {
  noteWork(10 + taste.length);
  return model.offsets[row] + dot(taste, model.features, row * model.width);
}
