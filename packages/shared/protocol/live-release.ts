import type { LivePublished } from '../parameters/published.js';
import type { Estimate } from '../privacy/query.js';
import { estimatesFrom } from '../privacy/release.js';
import { type ByQuery, queryNames } from '../queries/live/registry.js';
import type { LiveTask, Release } from '../training/live/contract.js';
import { learnRound, learnWindow, type LiveMemory } from '../training/live/rounds.js';
import type { Plan } from './plan.js';
import { type Closing, releasedAt } from './windows.js';

/** One window's noisy sum, and the public facts about its own reports. */
export interface NoisyWindow extends Closing, Omit<Release, 'estimates'> {
  noisy: Float64Array;
}

/**
 * Learns from a window. `published` is the latest model of the window's own round, and `memory` the deployment's latest.
 * At the round's end, the `release` has the totals of the whole round.
 */
export function learnRelease(
  task: LiveTask,
  memory: LiveMemory,
  published: LivePublished,
  plan: Plan,
  window: NoisyWindow,
): { memory: LiveMemory; release: Release } {
  const { stage, noisy, weight, reports, days } = window;
  // What waits belongs to the open round, and so not to a late window.
  const before = stage === 'late' || window.window === 0 ? undefined : memory.waiting;
  const released = releasedAt(plan, window);
  const weights = released.map((_, i) => weight + (before?.weights[i] ?? 0));
  const all = estimatesFrom(plan.trust, plan.rounds[0], noisy, weights);
  const estimates = estimatesByName(published, plan, all, released);
  const fullness = Math.min(1, weight / (plan.windows?.enough ?? weight));
  const learned = learnWindow(memory, published, { estimates, weight, reports, days }, fullness);
  const round = {
    weight: weight + (before?.weight ?? 0),
    reports: reports + (before?.reports ?? 0),
    days: days + (before?.days ?? 0),
  };
  const release = { estimates, ...round };
  if (stage === 'end') return { memory: learnRound(task, learned, published, release), release };
  const waiting = { ...round, weights: weights.map((sum, i) => (released[i] ? 0 : sum)) };
  return { memory: stage === 'late' ? learned : { ...learned, waiting }, release };
}

/** From estimates in the order of the plan's queries. Each is a mean over those who were asked. */
function estimatesByName(
  { live }: LivePublished,
  { rounds }: Plan,
  estimates: Estimate[],
  released: boolean[],
): ByQuery<Estimate> {
  const names = queryNames(live, rounds[0].queries) ?? [];
  const entries = names.map((name, i) => {
    const [{ mean, noise, reports }, chance] = [estimates[i], live.chances?.[name] ?? 1];
    const own = chance < 1 ? mean.map((value) => value / chance) : mean;
    return [name, { mean: own, noise: noise / chance, reports: Math.max(1, reports * chance) }];
  });
  return Object.fromEntries(entries.filter((_, i) => released[i]));
}
