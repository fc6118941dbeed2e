import { clamp } from '../../../../math/linear.js';
import { geometricSteps } from '../../../../math/matrix.js';
import { unitQuery } from '../../../../queries/query.js';
import type { RoundOutline } from '../../../../queries/round.js';
import type { StepName } from '../../../../queries/step.js';
import { MAX_PAIRS } from '../../../../queries/steps/profiles.js';
import type { Task } from '../../contract.js';

/** The items that get factors. With the largest rank, `most` keeps a round within 49,500 cells. */
const HEAD = { perScale: 11, most: 1500 };
/** Pairs cost a cell each, so they are asked of far fewer items than the head. */
const PAIRS_PER_SCALE = 2;
/** Below `leastScale` factors would be noise, and the whole budget goes to popularity. */
const RANK = { leastScale: 20, leastItems: 4, scalePerAxis: 4.5, most: 32 };
/** More rounds narrow down, or converge, further, and leave each round less of the budget. */
const ROUNDS = { popularityAlone: 10, popularity: 3, audience: 5 };
/** Popularity takes `need` / the signal scale: a large population learns it cheaply. */
const POPULARITY_SHARE = { need: 9, least: 0.08, most: 0.5 };
/** Each round's part of what popularity leaves. With five of `audience` they add up to 1. */
const FACTOR_PARTS = { pairs: 0.18, audience: 0.15, calibration: 0.07 };

/** A small population is noisy even with no noise added. */
export const SAMPLING_NOISE = 0.5;
/** The last round of a plan that learns popularity alone asks about this many items. */
const FINALISTS = 80;

export type ClicksStep = Extract<StepName, 'popularity' | 'pairs' | 'audience' | 'calibration'>;

export interface Sizes {
  noise: number;
  /** The square root of how many users' worth of signal the noise leaves. Every other size follows from it. */
  signalScale: number;
  /** 0 means popularity alone. */
  rank: number;
  head: number;
  pairs: number;
}

export function clicksSizes({ users, items, ...task }: Task): Sizes {
  const noise = Math.max(task.noise, SAMPLING_NOISE);
  const signalScale = Math.sqrt(users / noise);
  const head = Math.min(items, Math.round(HEAD.perScale * signalScale), HEAD.most);
  const pairs = Math.min(head, Math.round(PAIRS_PER_SCALE * signalScale), MAX_PAIRS);
  return {
    noise,
    signalScale,
    head,
    pairs,
    rank:
      signalScale < RANK.leastScale || items < RANK.leastItems
        ? 0
        : Math.min(Math.round(signalScale / RANK.scalePerAxis), RANK.most, pairs - 2),
  };
}

/** Popularity over ever fewer items; then, if the population can carry them, factors and their correlations. */
export function outline(task: Task): RoundOutline[] {
  const { signalScale, rank, head, pairs } = clicksSizes(task);
  const round = (step: ClicksStep, rows: number, width: number, share: number): RoundOutline => ({
    steps: [step],
    queries: [unitQuery(rows, width, share)],
  });
  const narrowing = (last: number, count: number, share: number): RoundOutline[] =>
    Array.from(geometricSteps(task.items, last, count), (rows) =>
      round('popularity', Math.round(rows), 1, share / count),
    );
  if (rank === 0) return narrowing(Math.min(task.items, FINALISTS), ROUNDS.popularityAlone, 1);
  const counting = clamp(POPULARITY_SHARE.need / signalScale, POPULARITY_SHARE.least, POPULARITY_SHARE.most);
  const rest = 1 - counting;
  return [
    ...narrowing(head, ROUNDS.popularity, counting),
    round('pairs', pairs, pairs, FACTOR_PARTS.pairs * rest),
    ...Array.from({ length: ROUNDS.audience }, () => round('audience', head, rank, FACTOR_PARTS.audience * rest)),
    round('calibration', rank + 1, rank + 1, FACTOR_PARTS.calibration * rest),
  ];
}
