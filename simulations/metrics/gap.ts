import { total } from '@hushrec/shared/math';
import type { Comparisons } from '../simulate.js';
import type { Accuracy, Groups } from './evaluate.js';

const NOT_PRIVATE = ['popularity', 'trending', 'neighbours', 'notPrivate'] as const;
/** The 97.5% points of Student's t, from one degree of freedom up to four. */
const FEW_DEGREES = [12.706, 4.303, 3.182, 2.776];

/** How Hushrec stands against the best baseline that is not private. */
export interface Gap {
  baseline: (typeof NOT_PRIVATE)[number];
  /** The RMSE if an ordinary recommender among the baselines predicts ratings. */
  metric: 'recallAt20' | 'rmse';
  /** Hushrec's figure less the baseline's. */
  difference: number;
  /** The difference's 95% interval, where visits were scored. It covers the sample of users, and not the noise. */
  low?: number;
  high?: number;
}

/** The `repeats` are runs of one setting on the same visits, and are averaged. */
export function gapOf(repeats: Accuracy[], comparisons: Comparisons): Gap {
  const metric = comparisons.popularity?.metrics.rmse === undefined ? 'recallAt20' : 'rmse';
  const figureOf = (accuracy?: Accuracy): number => accuracy?.metrics[metric] ?? NaN;
  const [baseline] = NOT_PRIVATE.filter((name) => figureOf(comparisons[name]) >= 0).sort(
    (a, b) => (metric === 'rmse' ? 1 : -1) * (figureOf(comparisons[a]) - figureOf(comparisons[b])),
  );
  const difference = total(repeats.map(figureOf)) / repeats.length - figureOf(comparisons[baseline]);
  const [ours, theirs] = [repeats.flatMap(({ byGroup }) => byGroup ?? []), comparisons[baseline]?.byGroup];
  const margin = theirs && ours.length === repeats.length ? marginOf(ours, theirs, difference) : undefined;
  const gap: Gap = { baseline, metric, difference };
  return margin === undefined ? gap : { ...gap, low: difference - margin, high: difference + margin };
}

/**
 * Half the interval's width, by the method of random groups for a ratio (Wolter 2007, "Introduction to Variance
 * Estimation", chapter 2). All of a user's visits are in one group, because they are not independent. Both sides were
 * scored on the same visits, so only the differences vary.
 */
function marginOf(repeats: Groups[], baseline: Groups, difference: number): number | undefined {
  const groups = [...baseline.visits.keys()].filter((group) => baseline.visits[group] > 0);
  if (groups.length < 2) return undefined;
  const squares = groups.map((group) => {
    const recall = total(repeats.map((run) => run.recall[group])) / repeats.length;
    return (recall - baseline.recall[group] - difference * baseline.visits[group]) ** 2;
  });
  const degrees = groups.length - 1;
  // The first terms of the series in Abramowitz and Stegun, 26.7.5.
  const t = FEW_DEGREES[degrees - 1] ?? 1.96 + 2.372 / degrees + 2.823 / degrees ** 2 + 2.556 / degrees ** 3;
  return (t * Math.sqrt((total(squares) * groups.length) / degrees)) / total(baseline.visits);
}

/** A copy of a result for its readers, who need the intervals and not the sums behind them. */
export function withoutGroups<T>(result: T): T {
  return JSON.parse(JSON.stringify(result, (name, value) => (name === 'byGroup' ? undefined : value)));
}
