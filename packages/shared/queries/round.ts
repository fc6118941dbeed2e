import type { Events, Model } from '../parameters/model.js';
import type { Contribution } from '../privacy/query.js';
import { project } from './projection.js';
import { guarded, NOTHING, type RecipeQuery } from './query.js';
import type { StepName } from './step.js';
import { STEPS } from './steps.js';

export interface RoundOutline {
  /** One step, or several that answer one query each. */
  steps: StepName[];
  queries: RecipeQuery[];
}

/** A round as a plan carries it, with its steps named in one string. Only this file knows how. */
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

/** A device's answer to each query of a scheduled round. */
export function contribute(round: WireRound, model: Model, events: Events, seed: string): Contribution[] {
  const { steps, queries } = outlineOf(round);
  return guarded(queries, events, () => {
    const unprojected = queries.map((query) => ({ ...query, rows: query.projectedFrom ?? query.rows }));
    const contributions = steps.flatMap((name, index) =>
      STEPS[name].contribute(model, events, unprojected.slice(index)),
    );
    return queries.map(({ rows, projectedFrom }, index) => {
      const contribution = contributions[index] ?? NOTHING;
      return projectedFrom === undefined ? contribution : project(contribution, projectedFrom, rows, seed);
    });
  });
}
