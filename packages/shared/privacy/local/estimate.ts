import type { Estimate } from '../query.js';
import { localSumsIn } from '../tally.js';
import type { PricedQuery } from '../terms.js';
import { COLLECTORS } from './collectors.js';
import { mechanismOf } from './tuple.js';

/** From a query's stretch of a tally, to which `reports` were added. Hashed reports and others count by their precisions. */
export function localEstimate(query: PricedQuery, epsilon: number, stretch: Float64Array, reports: number): Estimate {
  const { plain, hashed } = localSumsIn(query, stretch);
  const hashedReports = hashed.at(-1) ?? 0;
  const ofPlain = (): Estimate => estimateOf({ ...query, hashing: undefined }, epsilon, plain, reports - hashedReports);
  if (hashedReports === 0) return ofPlain();
  const dispersion = COLLECTORS.hashing.gain(query, epsilon) / hashedReports;
  const ofHashed = { ...estimateOf(query, epsilon, hashed, hashedReports), dispersion };
  return hashedReports === reports ? ofHashed : combined(ofPlain(), ofHashed);
}

function estimateOf(query: PricedQuery, epsilon: number, sum: Float64Array, reports: number): Estimate {
  const collector = COLLECTORS[mechanismOf(query)];
  const divisor = Math.max(1, reports);
  const cellNoise = Math.sqrt(divisor * collector.cellVariance(query) + query.sigma ** 2);
  return {
    mean: collector.decode(query, epsilon, sum).map((value) => value / divisor),
    noise: (cellNoise * collector.gain(query, epsilon)) / divisor,
    reports,
  };
}

function combined(first: Estimate, second: Required<Estimate>): Estimate {
  const variance = 1 / (first.noise ** -2 + second.noise ** -2);
  const part = variance / first.noise ** 2;
  return {
    mean: first.mean.map((value, cell) => part * value + (1 - part) * second.mean[cell]),
    noise: Math.sqrt(variance),
    reports: first.reports + second.reports,
    dispersion: (1 - part) ** 2 * second.dispersion,
  };
}
