import { clicksRecipe } from './auto/clicks/updates.js';
import { ratingsRecipe } from './auto/ratings/updates.js';
import type { Recipe, RecipeName, Task } from './contract.js';
import { dpAls } from './dp-als/updates.js';
import { withEvaluation } from './evaluation.js';
import { ldpGd } from './ldp-gd.js';
import { withShortlist } from './shortlist.js';

const recipeFor = ({ feedback }: Task): Recipe<object> => (feedback === 'ratings' ? ratingsRecipe : clicksRecipe);

/** The default. docs/internals/scheduled-recipes.md explains it. */
const auto: Recipe<object> = {
  prefersCohorts: true,
  outline: (task) => recipeFor(task).outline(task),
  start: (run) => recipeFor(run.task).start(run),
  update: (run, ...rest) => recipeFor(run.task).update(run, ...rest),
};

const complete = (recipe: Recipe<object>): Recipe<object> => withEvaluation(withShortlist(recipe));

export const RECIPES: Record<RecipeName, Recipe<object>> = {
  auto: complete(auto),
  'dp-als': complete(dpAls),
  'ldp-gd': complete(ldpGd),
};
