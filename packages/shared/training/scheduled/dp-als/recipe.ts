import { untrainedModel, type Recipe } from '../recipe.js';
import { updateCounts } from './counts.js';
import { updateItems } from './items.js';
import { outline } from './outline.js';

/** Private alternating least squares: Algorithm 1 and Section 5 of Chien et al. (2021). */
export const dpAls: Recipe = {
  prefersCohorts: true,
  outline,
  start: (run) => ({ model: untrainedModel(run), memory: {} }),
  update: (run, { model }, round, estimates) => ({
    model: round === 0 ? updateCounts(run, model, estimates) : updateItems(model, estimates),
    memory: {},
  }),
};
