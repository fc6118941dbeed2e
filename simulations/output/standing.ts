import type { Gap } from '../metrics/gap.js';
import type { Comparisons } from '../simulate.js';
import { METRIC_NAMES, REPLAY_NAMES } from './names.js';

/** Hushrec is far behind if it misses the baseline's figure by this share of it. An RMSE moves less than a recall. */
const FAR_BEHIND = { recallAt20: 0.1, rmse: 0.05 };

export function formatDifference(difference: number): string {
  return `${difference < 0 ? '' : '+'}${difference.toFixed(3)}`;
}

/** How a replay stands against the best baseline that is not private and, if it is far behind, why. */
export function standingOf(gap: Gap, comparisons: Comparisons, reportsPerItem: number): string {
  const { baseline, metric, difference, low, high } = gap;
  const figureOf = (name: keyof Comparisons): number => comparisons[name]?.metrics[metric] as number;
  const [best, withoutNoise] = [figureOf(baseline), figureOf('notPrivate')];
  const hasInterval = low !== undefined && high !== undefined;
  const comparison =
    `Hushrec's ${METRIC_NAMES[metric]} is ${(best + difference).toFixed(3)}, against ${best.toFixed(3)} for ` +
    `"${REPLAY_NAMES[baseline]}", the best baseline that is not private. The difference is ${formatDifference(difference)}` +
    (hasInterval ? ` (95% interval ${formatDifference(low)} to ${formatDifference(high)}).` : '.');
  if (hasInterval && low <= 0 && high >= 0) return `${comparison} These visits cannot tell the two apart.`;

  const behind = metric === 'rmse' ? difference : -difference;
  if (behind <= FAR_BEHIND[metric] * best) return comparison;
  const reports = reportsPerItem.toLocaleString('en-US', { maximumSignificantDigits: 2 });
  return Math.abs(best - withoutNoise) >= behind / 2
    ? `${comparison} Even without noise Hushrec scores only ${withoutNoise.toFixed(3)}, so most of the gap comes from what it learns, and not from privacy.`
    : `${comparison} With no noise and a report from every visit, Hushrec scores ${withoutNoise.toFixed(3)}, so most of the gap comes from having too few reports for these privacy settings: about ${reports} for each item.`;
}
