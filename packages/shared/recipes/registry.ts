import { auto } from './auto/recipe.js';
import type { Recipe, RecipeName } from './recipe.js';

export const RECIPES: Record<RecipeName, Recipe> = { auto };
