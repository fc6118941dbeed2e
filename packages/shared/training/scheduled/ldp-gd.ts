import { InputError } from '../../errors.js';
import { diagonal, dot } from '../../math/linear.js';
import { tabulate } from '../../math/matrix.js';
import { publicNormals } from '../../math/public-random.js';
import type { Estimate } from '../../privacy/query.js';
import { MAX_ROWS_SENT } from '../../queries/query.js';
import { RANK } from '../../queries/steps/gradient.js';
import { type Progress, type Recipe, type Run, untrainedModel } from './contract.js';

const ROUNDS = 10;

/** The deviation of the random factors that descent starts from. */
const FIRST_SPREAD = 0.1;
/** The user's bias is nearly free. That of the factors is in units of an item's mean squared norm. */
const USER_REGULARIZATION = { bias: 0.1, factors: 12 };

/** The items' regularization, which is next to none. */
const ITEM_RIDGE = 1e-8;
/** Noise alone may move a factor by this part of its first size in one step. */
const MOST_NOISE_STEP = 0.3;

/** Algorithms 1 and 2 of Shin et al. (2018): gradient descent on the item factors, from gradients held to a box. */
export const ldpGd: Recipe = {
  prefersCohorts: false,
  mechanism: 'harmony',

  outline({ feedback, items }) {
    if (feedback !== 'ratings')
      throw new InputError(`The ldp-gd recipe learns only from ratings, not from ${feedback}. Use --recipe auto.`);
    const query = {
      rows: items,
      width: RANK,
      maxRows: Math.min(items, MAX_ROWS_SENT),
      shape: 'box',
      bound: 1,
      share: 1 / ROUNDS,
    } as const;
    return Array.from({ length: ROUNDS }, () => ({ steps: ['gradient'], queries: [query] }));
  },

  start: (run) =>
    progressOf(
      run,
      publicNormals(run.seed, run.task.items * RANK).map((normal, cell) =>
        cell % RANK === 0 ? 0 : normal * FIRST_SPREAD,
      ),
    ),

  update: updateGradient,
};

function progressOf(run: Run, factors: Float64Array): Progress {
  const { task } = run;
  const features = tabulate((task.items + 1) * RANK, (cell) => (cell % RANK === 0 ? 1 : (factors[cell] ?? 0)));
  // The ridge follows the factors' size, so that noise which inflates them does not also make devices overfit.
  const ridge = (USER_REGULARIZATION.factors * dot(factors, factors)) / task.items;
  const model = {
    ...untrainedModel(run),
    width: RANK,
    offsets: Float32Array.from(tabulate(task.items + 1, (row) => factors[row * RANK] ?? 0)),
    features: Float32Array.from(features),
    precision: Float32Array.from(diagonal(tabulate(RANK, (k) => (k === 0 ? USER_REGULARIZATION.bias : ridge)))),
  };
  return { model, memory: { factors } };
}

/** V -= (mean gradient + 2 x regularization x V) / (round x correction): the server's step in that algorithm. */
function updateGradient(
  run: Run,
  { memory: { factors } }: Progress,
  round: number,
  [{ mean, noise }]: Estimate[],
): Progress {
  const { rows, projectedFrom = rows } = run.rounds[round].queries[0];
  // The paper descends along the plain pseudo-inverse, without scaling it back up.
  const kept = rows / projectedFrom;
  const rate = 1 / (round + 1) / correctionFactor(kept * noise);
  return progressOf(
    run,
    factors.map((value, cell) => value - rate * (kept * mean[cell] + 2 * ITEM_RIDGE * value)),
  );
}

/**
 * The paper divides steps by k^2, which suits one level of noise, and advises against any factor where noise is small.
 * This one follows the noise, so that a step never moves a factor by much of its first size through noise alone.
 */
function correctionFactor(noise: number): number {
  return Math.max(1, noise / (MOST_NOISE_STEP * FIRST_SPREAD));
}
