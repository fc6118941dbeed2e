import { gram } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';
import { targetOf } from '@hushrec/shared/ranking';
import type { History } from '../harness/trial.js';

export function sigmoid(logOdds: number): number {
  return 1 / (1 + Math.exp(-logOdds));
}

/** Shares in proportion to exp(`logs`). */
export function softmax(logs: number[]): number[] {
  const highest = Math.max(...logs);
  const odds = logs.map((log) => Math.exp(log - highest));
  const sum = odds.reduce((a, b) => a + b);
  return odds.map((value) => value / sum);
}

/** All that a history says about a regression's weights: X' D X and X' D y, with each rating's precision in D. */
export interface NormalEquations {
  gram: Float64Array;
  evidence: Float64Array;
}

/** For the regression of a history's ratings, less the items' offsets, on `features` of `width` columns. */
export function normalEquations(
  model: Model,
  { rows, values }: History,
  features: Float32Array = model.features,
  width = model.width,
): NormalEquations {
  const design = new Float64Array(rows.length * width);
  const precisions = Float64Array.from(rows, (row) => 1 / model.variances[row]);
  const evidence = new Float64Array(width);
  rows.forEach((row, i) => {
    design.set(features.subarray(row * width, (row + 1) * width), i * width);
    const residual = targetOf(model, values[i]) - model.offsets[row];
    for (let k = 0; k < width; k++) evidence[k] += precisions[i] * residual * design[i * width + k];
  });
  return { gram: gram(design, width, precisions), evidence };
}

/** The prior precision of each entry of a taste. The default recipe's prior has nothing off its diagonal. */
export function priorPrecisions({ precision, width }: Model): number[] {
  return Array.from({ length: width }, (_, k) => precision[k * width + k]);
}
