import { dot } from '@hushrec/shared/math';
import { type Budget, priceRounds, type Query, type Random } from '@hushrec/shared/privacy';
import { NoisySum, oneRow } from '../harness/noisy-sum.js';
import { sigmoid } from './regression.js';

/** The paper's lambda. */
const REGULARIZATION = 1e-4;
/** The paper's batches are large enough to leave at most this many steps. */
const MOST_STEPS = 1000;

/** One user's record. All its numbers are within -1 and 1. */
export interface Example {
  features: Float64Array;
  target: number;
}

/** Each loss's derivative in the score, from Section 4.1 of Nguyen et al. (2016). */
const LOSS_SLOPES = {
  linear: (score, target) => 2 * (score - target),
  logistic: (score, target) => -labelOf(target) * sigmoid(-labelOf(target) * score),
  SVM: (score, target) => (labelOf(target) * score < 1 ? -labelOf(target) : 0),
} satisfies Record<string, (score: number, target: number) => number>;
export type Loss = keyof typeof LOSS_SLOPES;

export interface Descent {
  loss: Loss;
  budget: Budget;
  batch: number;
  /** The first step's size. The paper's is 1. */
  rate: number;
}

export function labelOf(target: number): number {
  return target > 0 ? 1 : -1;
}

/** The paper's g = max(2 d ln d / epsilon^2, n / 1000), from its experiments. */
export function batchSize(users: number, width: number, epsilon: number): number {
  return Math.ceil(Math.max((2 * width * Math.log(width)) / epsilon ** 2, users / MOST_STEPS));
}

/**
 * Algorithm 4 of Nguyen et al. (2016), without its projection. Each user answers once, with their whole epsilon:
 *   weights -= rate / sqrt(k) x the mean of batch k's randomised gradients, each cut to the box [-1, 1]^d.
 * The result is the mean of the later half of the steps (ours). That costs no privacy, and evens out their noise.
 */
export function descend(examples: Example[], { loss, budget, batch, rate }: Descent, random: Random): Float64Array {
  const width = examples[0].features.length;
  const query: Query = { rows: 1, width, maxRows: 1, shape: 'box', bound: 1, share: 1 };
  const [round] = priceRounds(budget, batch, true, [[query]]);
  const steps = Math.ceil(examples.length / batch);
  const averaged = Math.ceil(steps / 2);
  const [weights, average] = [new Float64Array(width), new Float64Array(width)];
  for (let step = 1; step <= steps; step++) {
    const sum = new NoisySum(budget.trust, round, random);
    for (const { features, target } of examples.slice((step - 1) * batch, step * batch)) {
      const slope = LOSS_SLOPES[loss](dot(weights, features), target);
      sum.add([oneRow(features.map((feature, k) => slope * feature + REGULARIZATION * weights[k]))]);
    }
    const [{ mean }] = sum.release();
    // A last batch that is not full is noisier, and moves the weights less.
    const size = (rate / Math.sqrt(step)) * (sum.reports / batch);
    for (let k = 0; k < width; k++) {
      weights[k] -= size * mean[k];
      if (step > steps - averaged) average[k] += weights[k] / averaged;
    }
  }
  return average;
}
