import { diagonal, dot } from '../../../math/linear.js';
import { tabulate } from '../../../math/matrix.js';
import { blankModel } from '../../../parameters/model.js';
import type { Progress, Run } from '../recipe.js';

/** The columns of an item: its bias, then its factors. */
export const RANK = 15;
/** The deviation of the random factors that descent starts from. */
export const FIRST_SPREAD = 0.1;
/** The user's bias is nearly free. That of the factors is in units of an item's mean squared norm. */
const USER_REGULARIZATION = { bias: 0.1, factors: 12 };

export function progressOf({ task, catalogue }: Run, factors: Float64Array): Progress {
  const features = tabulate((task.items + 1) * RANK, (cell) => (cell % RANK === 0 ? 1 : (factors[cell] ?? 0)));
  // The ridge follows the factors' size, so that noise which inflates them does not also make devices overfit.
  const ridge = (USER_REGULARIZATION.factors * dot(factors, factors)) / task.items;
  const model = {
    ...blankModel(
      task.feedback,
      task.scale,
      catalogue.map(({ id }) => id),
    ),
    width: RANK,
    offsets: Float32Array.from(tabulate(task.items + 1, (row) => factors[row * RANK] ?? 0)),
    features: Float32Array.from(features),
    precision: Float32Array.from(diagonal(tabulate(RANK, (k) => (k === 0 ? USER_REGULARIZATION.bias : ridge)))),
  };
  return { model, memory: { factors } };
}
