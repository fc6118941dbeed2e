import { total } from '../../math/linear.js';
import type { Estimate, Query } from '../../privacy/query.js';
import { QUALITY_CELLS } from '../../queries/live/quality.js';
import type { ByQuery } from '../../queries/live/registry.js';
import { unitQuery } from '../../queries/query.js';

/** Of a report's budget. It makes the noise on all that is learned 1.5% larger. */
const QUALITY_SHARE = 0.03;

/** What a round released about quality, in full reports. Rounds add up. */
export interface QualitySums {
  /** The weight of the reports that scored a visit. */
  scored: number;
  /** The weighted sums of 2 x score - 1, for the model and for the baseline. */
  model: number;
  baseline: number;
  /** Of the noise on each of the three. */
  variance: number;
}

/** The same round, with a last query in which devices score their lists. */
export function withQuality(queries: ByQuery<Query>): ByQuery<Query> {
  const share = (total(Object.values(queries).map((query) => query.share)) * QUALITY_SHARE) / (1 - QUALITY_SHARE);
  return { ...queries, quality: unitQuery(QUALITY_CELLS, 1, share) };
}

/** Under `local` only some devices answer the query, so there chance adds to the noise: at most 1 for each answer. */
export function qualitySums({ mean, noise, reports }: Estimate, isLocal: boolean): QualitySums {
  const unit = Math.max(1, reports) * Math.sqrt(QUALITY_CELLS);
  const [scored, model, baseline] = mean.map((value) => value * unit);
  return { scored, model, baseline, variance: (noise * unit) ** 2 + (isLocal ? reports : 0) };
}
