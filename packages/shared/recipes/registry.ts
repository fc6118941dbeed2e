import { auto } from './auto/recipe.js';
import { dpAls } from './dp-als/recipe.js';
import { ldpGd } from './ldp-gd/recipe.js';
import type { Recipe, RecipeName } from './recipe.js';

export const RECIPES: Record<RecipeName, Recipe> = { auto, 'dp-als': dpAls, 'ldp-gd': ldpGd };
