import type { Recipe } from '../recipe.js';
import type { Task } from '../task.js';
import { clicksRecipe } from './clicks/recipe.js';
import { ratingsRecipe } from './ratings/recipe.js';

const recipeFor = ({ feedback }: Task): Recipe<object> => (feedback === 'ratings' ? ratingsRecipe : clicksRecipe);

/** The default. docs/recipes.md explains it. */
export const auto: Recipe<object> = {
  prefersCohorts: true,
  outline: (task) => recipeFor(task).outline(task),
  start: (run) => recipeFor(run.task).start(run),
  update: (run, ...rest) => recipeFor(run.task).update(run, ...rest),
};
