import { isDeepStrictEqual } from 'node:util';
import { clamp } from '@hushrec/shared/math';
import type { QualitySums } from '@hushrec/shared/training';
import type { Band, QualityPoint } from './health-schema.js';
import type { RoundSummary } from './summary.js';

/** A band holds the truth nine times in ten. */
const BAND_DEVIATIONS = 1.645;
/** Rounds are pooled until the noise is this part of their weight: a band of about 4 points each way. */
const WANTED_NOISE = 0.04;
/** More than this many would hide a change for too long. */
const MOST_POOLED = 12;
/** It is asked after every round, so chance should raise the alarm less than once in 700 times. */
const ALARM_DEVIATIONS = 3;

/** The quality as of the last of these rounds, pooled with as many before it as its noise needs. */
export function qualityAfter(rounds: RoundSummary[]): QualityPoint | undefined {
  const latest = rounds.at(-1)?.quality;
  if (!latest) return undefined;
  const sums = { scored: 0, model: 0, baseline: 0, variance: 0 };
  let [pooled, weight] = [0, 0];
  // How many are pooled follows from public numbers alone, so it cannot bias the band.
  for (const { quality, weight: own } of rounds.slice(-MOST_POOLED).reverse()) {
    if (!quality || !isDeepStrictEqual(quality.scale, latest.scale)) break;
    for (const key of Object.keys(sums) as (keyof QualitySums)[]) sums[key] += quality[key];
    [pooled, weight] = [pooled + 1, weight + own];
    if (Math.sqrt(sums.variance) <= WANTED_NOISE * weight) break;
  }
  const { scale } = latest;
  const shown = (score: number): number => (scale ? (Math.sqrt(score) * (scale.high - scale.low)) / 2 : score);
  const [model, baseline] = [sums.model, sums.baseline].map((sum): Band | null => {
    const ends = ratioInterval(sum, sums.scored, sums.variance);
    if (!ends) return null;
    const [low, value, high] = ends.map((ratio) => shown(clamp((ratio + 1) / 2, 0, 1)));
    return { value, low, high };
  });
  // Each report adds a difference of at most 2, which bounds what chance does beside the noise.
  const deviation = Math.sqrt(2 * sums.variance + 4 * weight);
  const lead = (scale ? -1 : 1) * (sums.model - sums.baseline);
  const isWorse = lead < -ALARM_DEVIATIONS * deviation;
  const metric = scale ? 'rmse' : 'hitRate';
  if (!model || !baseline) return { metric, pooled, model, baseline, isWorse };

  // The scores differ by (model - baseline) / (2 scored). The noise of `scored` adds to that of the difference (delta method).
  const ratio = (sums.model - sums.baseline) / sums.scored;
  const margin = BAND_DEVIATIONS * Math.sqrt(deviation ** 2 + ratio ** 2 * sums.variance);
  const verdict = Math.abs(lead) <= margin ? 'within-noise' : lead > 0 ? 'better' : 'worse';
  const value = model.value - baseline.value;
  // For errors, a - b = (a^2 - b^2) / (a + b).
  const slope = scale ? shown(1) ** 2 / Math.max(model.value + baseline.value, model.high, baseline.high, 1e-9) : 1;
  const half = (slope * margin) / (2 * sums.scored);
  const [low, high] = [value - half, value + half];
  // A figure that was clamped to its range can leave a band that holds 0.
  const gap = { value, low, high, verdict: low <= 0 && high >= 0 ? 'within-noise' : verdict } as const;
  return { metric, pooled, model, baseline, gap, isWorse };
}

/**
 * Fieller's interval (1954) for y / x, where both carry independent normal noise of this variance: all r with
 * (y - r x)^2 <= z^2 variance (1 + r^2). It gives the ends with the ratio between them, or nothing if x may be zero.
 */
function ratioInterval(y: number, x: number, variance: number): number[] | undefined {
  const margin = BAND_DEVIATIONS ** 2 * variance;
  const curvature = x * x - margin;
  if (!(x > 0 && curvature > 0)) return undefined;
  const halfWidth = Math.sqrt(margin * (y * y + curvature));
  return [(x * y - halfWidth) / curvature, y / x, (x * y + halfWidth) / curvature];
}
