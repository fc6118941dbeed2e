import { blankModel } from '../../model.js';
import type { FactorLearner } from '../learner.js';

/** Asks nothing, so that a device predicts its own mean. */
export const ratingsLearner: FactorLearner = {
  start: () => ({}),
  open({ feedback, scale }, memory, { items }) {
    const ids = items.map(({ id }) => id);
    const fields = blankModel(feedback, scale, ids);
    return { memory, fields: { ...fields, ranking: { ...fields.ranking, valueWeight: 0 } }, queries: [], enough: 0 };
  },
  learn: (_, memory) => memory,
};
