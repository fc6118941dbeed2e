import { InputError } from '../../../errors.js';
import { publicNormals } from '../../../math/public-random.js';
import { MAX_ROWS_SENT } from '../../../queries/query.js';
import type { Recipe } from '../recipe.js';
import { updateGradient } from './gradient.js';
import { FIRST_SPREAD, progressOf, RANK } from './model.js';

const ROUNDS = 10;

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
