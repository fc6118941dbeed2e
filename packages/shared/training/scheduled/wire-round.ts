import type { RecipeQuery } from '../../queries/query.js';
import type { StepName } from '../../queries/step.js';
import type { RoundOutline } from './recipe.js';

// A plan names a round's steps in one string. Only this file knows how.

/** A round as a plan carries it. */
export interface WireRound {
  step: string;
  queries: RecipeQuery[];
}

export function wireName(steps: StepName[]): string {
  return steps.join('+');
}

/** The names are not checked: a round from another party has to pass `isKnownRound` first. */
export function outlineOf({ step, queries }: WireRound): RoundOutline {
  return { steps: step.split('+') as StepName[], queries };
}
