import type { Contribution } from '../privacy/query.js';
import { AUTO_STEPS } from './auto/steps.js';
import type { Events, Model } from './model.js';
import type { RoundOutline, Step } from './recipe.js';

const STEPS = new Map<string, Step>(Object.entries(AUTO_STEPS));
const NOTHING: Contribution = { rows: new Int32Array(0), values: new Float64Array(0), direction: new Float64Array(0) };

export function knowsStep(step: string): boolean {
  return STEPS.has(step);
}

/** Never fails: a device that fell silent on some histories would give those histories away. */
export function contribute({ step, queries }: RoundOutline, model: Model, events: Events): Contribution[] {
  try {
    const contributions = STEPS.get(step)?.(model, events, queries);
    return queries.map((_, index) => contributions?.[index] ?? NOTHING);
  } catch {
    return queries.map(() => NOTHING);
  }
}
