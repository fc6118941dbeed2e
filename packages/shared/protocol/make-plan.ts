import { InputError } from '../errors.js';
import { epsilonSpent } from '../privacy/accountant.js';
import { planEvents, statedDelta } from '../privacy/cost.js';
import { noiseLevel, priceRounds, type Budget } from '../privacy/pricing.js';
import type { RecipeName } from '../recipes/recipe.js';
import { RECIPES } from '../recipes/registry.js';
import type { Feedback, Scale } from '../recipes/task.js';
import { planSchema, type Plan } from './plan.js';

export interface PlanSettings extends Budget {
  recipe: RecipeName;
  feedback: Feedback;
  scale: Scale;
  users: number;
}

/** Where a recipe meets a trust mode: the one outlines the rounds, the other prices them. */
export function makePlan(settings: PlanSettings, items: number, seed: string): Plan {
  const { feedback, scale, users, trust, delta } = settings;
  const recipe = RECIPES[settings.recipe];
  const once = trust === 'local' && recipe.prefersCohorts;
  const task = { feedback, scale, users, items, noise: noiseLevel(settings, users), cohorts: once };
  const outline = recipe.outline(task);
  const priced = priceRounds(
    settings,
    once,
    outline.map(({ queries }) => queries),
  );
  const rounds = priced.map((round, index) => ({ step: outline[index].step, ...round }));
  const plan = { recipe: settings.recipe, seed, task, trust, delta, once, rounds };
  if (!planSchema.safeParse(plan).success) {
    throw new InputError(
      `The ${settings.recipe} recipe cannot serve ${items} items in one report. Use a smaller catalogue.`,
    );
  }
  if (trust !== 'none' && !(epsilonSpent(planEvents(plan), statedDelta(plan)) <= settings.epsilon)) {
    throw new Error(`The plan would overspend epsilon ${settings.epsilon}.`);
  }
  return plan;
}
