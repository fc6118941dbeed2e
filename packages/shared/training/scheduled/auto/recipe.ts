import type { Recipe, Task } from '../recipe.js';
import { clicksRecipe } from './clicks/recipe.js';
import { ratingsRecipe } from './ratings/recipe.js';
import { STORED_CLICKS, STORED_RATINGS, withStoredNames } from './stored.js';

const forRatings = withStoredNames(ratingsRecipe, STORED_RATINGS);
const forClicks = withStoredNames(clicksRecipe, STORED_CLICKS);
const recipeFor = ({ feedback }: Task): Recipe<object> => (feedback === 'ratings' ? forRatings : forClicks);

/** The default. docs/internals/scheduled-recipes.md explains it. */
export const auto: Recipe<object> = {
  prefersCohorts: true,
  outline: (task) => recipeFor(task).outline(task),
  start: (run) => recipeFor(run.task).start(run),
  update: (run, ...rest) => recipeFor(run.task).update(run, ...rest),
};
