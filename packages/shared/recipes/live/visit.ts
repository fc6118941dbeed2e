import { strengthOf } from '../affinity.js';
import type { Model } from '../model.js';
import { toUnit } from '../task.js';
import { VISIT_GAP_DAYS, type LiveEvents } from './contract.js';

/** Where the visit that is still going on begins. It is the history's length if there is none. */
export function visitStart({ ages }: Pick<LiveEvents, 'ages'>): number {
  let start = ages.length;
  while (start > 0 && ages[start - 1] - (ages[start] ?? 0) < VISIT_GAP_DAYS) start--;
  return start;
}

/** How much an event says "more like this". The lowest rating says nothing, and the middle one a quarter. */
export function interestOf(model: Model, value: number): number {
  return model.feedback === 'ratings' ? ((1 + toUnit(model.scale, value)) / 2) ** 2 : strengthOf(model, value);
}
