import type { RecipeQuery } from '../queries/query.js';
import { outlineOf, wireName, type WireRound } from '../queries/round.js';
import { isWithin, type Limits, type StepName } from '../queries/step.js';
import { STEPS } from '../queries/steps.js';

// A device computes only what `STEPS` lists. Whatever else a plan asks is refused before the history is read.

/** The steps that may share a round, each at most once and in this order. */
const JOINED_STEPS: StepName[] = ['summary', 'popularity', 'spread', 'slopes', 'audience', 'taste'];

/** Whether a device answers a scheduled round of these steps and queries. */
export function isKnownRound(round: WireRound): boolean {
  const { steps, queries } = outlineOf(round);
  const isListed =
    steps.length === 1
      ? Object.keys(STEPS).includes(round.step)
      : wireName(JOINED_STEPS.filter((name) => steps.includes(name))) === round.step;
  return isListed && fit(queries, limitsOf(steps));
}

function limitsOf(names: StepName[]): Limits[] {
  return names.flatMap((name) => STEPS[name].limits);
}

function fit(queries: RecipeQuery[], limits: Limits[]): boolean {
  return queries.length <= limits.length && queries.every((query, index) => isWithin(query, limits[index]));
}
