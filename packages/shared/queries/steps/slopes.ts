import { dot, normalise } from '../../math/linear.js';
import { chanceLevel, gate } from '../../math/statistics.js';
import { asTable, cross, mapTable, plusDiagonal, product, solve, type Table, trace, zeros } from '../../math/table.js';
import type { Estimate } from '../../privacy/query.js';
import { combineRows } from '../profile.js';
import { denseContribution } from '../query.js';
import { MAX_TERMS, type Step } from '../step.js';
import { centredResiduals } from './taste.js';

/** The part of its ideal response that a gradient is taken to have, once scaled to length 1. */
const RESPONSE_GAIN = 0.8;
/** Added to the chance level, which alone is too lax with few degrees of freedom. */
const SIGNIFICANCE_MARGIN = 5;

/** The prior variance of an item bias, and so of a slope on covariates of unit size. */
export const BIAS_PRIOR_VARIANCE = 0.015;

/** A Bayesian regression of item biases on the items' covariates, from the devices' gradients alone. */
export interface Slopes {
  precision: Table;
  evidence: Table;
  values: Table;
  /** From 0 to 1: how clearly the slopes stand out from noise. */
  confidence: number;
}

export function noSlopes({ covariates: { columns } }: { covariates: Table }): Slopes {
  return { precision: zeros(columns, columns), evidence: zeros(columns, 1), values: zeros(columns, 1), confidence: 0 };
}

/**
 * The unit gradient of a regression of ratings on the covariates. Devices make one mini-batch of it, as in
 * Nguyen et al. (2016, Section 4.2).
 */
export const slopesStep: Step = {
  limits: [[MAX_TERMS, 1]],
  contribute(model, events, [query]) {
    const gradient = combineRows(
      model.hints.covariates,
      query.rows,
      events.rows,
      centredResiduals(model, events, new Float64Array(0)),
    );
    normalise(gradient);
    return [denseContribution(gradient)];
  },
};

/**
 * A gradient measures R x (the true slopes less those already in `biases`), for the response R. With y that plus R x
 * the slopes in use, the posterior mean (ours) is slopes = (sum R R / variance + I / prior)^-1 x sum R y / variance.
 */
export function learnSlopes(
  before: Slopes,
  items: { covariates: Table; shares: Float64Array; rootLength: number },
  within: number,
  biases: Float64Array,
  gradient: Estimate,
): Slopes {
  const { covariates, shares } = items;
  const covariance = cross(covariates, covariates, shares);
  const scale = (RESPONSE_GAIN * items.rootLength) / Math.sqrt(within * trace(covariance) + 1e-9);
  const response = mapTable(covariance, (value) => value * scale);
  const inUse = solve(plusDiagonal(covariance, 1e-6), cross(covariates, asTable(biases), shares));
  const measured = mapTable(product(response, inUse), (value, row) => value + gradient.mean[row]);
  const variance = gradient.noise ** 2 + 1 / (covariates.columns * gradient.reports);
  const added = (old: Table, more: Table): Table => ({
    ...old,
    values: old.values.map((value, i) => value + more.values[i] / variance),
  });

  const precision = added(before.precision, product(response, response));
  const evidence = added(before.evidence, product(response, measured));
  const posterior = plusDiagonal(precision, 1 / BIAS_PRIOR_VARIANCE);
  const values = solve(posterior, evidence);
  const freedom = Math.max(0, trace(solve(posterior, precision)));
  return {
    precision,
    evidence,
    values,
    confidence: gate(dot(values.values, evidence.values), chanceLevel(freedom) + SIGNIFICANCE_MARGIN),
  };
}
