import { auto } from './auto/recipe.js';
import { dpAls } from './dp-als/recipe.js';
import { ldpGd } from './ldp-gd/recipe.js';
import type { Recipe, RecipeName } from './recipe.js';
import { withShortlist } from './shortlist/recipe.js';

export const RECIPES: Record<RecipeName, Recipe<object>> = {
  auto: withShortlist(auto),
  'dp-als': withShortlist(dpAls),
  'ldp-gd': withShortlist(ldpGd),
};
