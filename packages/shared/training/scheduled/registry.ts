import { auto } from './auto/recipe.js';
import { dpAls } from './dp-als/recipe.js';
import { withEvaluation } from './evaluation/recipe.js';
import { ldpGd } from './ldp-gd/recipe.js';
import type { Recipe, RecipeName } from './recipe.js';
import { withShortlist } from './shortlist/recipe.js';

const complete = (recipe: Recipe<object>): Recipe<object> => withEvaluation(withShortlist(recipe));

export const RECIPES: Record<RecipeName, Recipe<object>> = {
  auto: complete(auto),
  'dp-als': complete(dpAls),
  'ldp-gd': complete(ldpGd),
};
