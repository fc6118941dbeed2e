import { total } from '../../math/linear.js';
import type { Model } from '../../parameters/model.js';
import { POPULARITY_POWER } from './listing.js';
import { HALF_LIVES, type Popularity } from './popularity.js';

/** No inherited item is taken to be further than this from the mean, in log popularity. */
const FURTHEST = 15;

/** No sums yet, and the popularity of an inherited model as the prior. */
export function startPopularity(model?: Model): Popularity {
  const none = new Float64Array(0);
  const items = model?.items ?? [];
  const raw = model ? logPopularity(model) : none;
  const centre = Math.log(total(raw.map(Math.exp)) / raw.length);
  const logs = raw.map((log) => Math.max(log - centre, -FURTHEST) || 0);
  const lowest = logs.reduce((least, log) => Math.min(least, log), 0);
  return {
    items,
    averages: HALF_LIVES.map(() => ({ uses: none, exposures: none, variances: none, weight: 0, logs })),
    inherited: logs,
    newness: Float64Array.from(model?.live?.newness ?? none).subarray(0, items.length),
    // A scheduled model leaves out the items that are too rare for it.
    others: model?.live ? { log: 0, inherited: 0, newness: 1 } : { log: lowest, inherited: lowest, newness: 0 },
    drift: { covariance: 0, squares: 0 },
  };
}

function logPopularity({ live, items, feedback, ranking }: Model): Float64Array {
  if (live) return Float64Array.from(live.popularity[0].subarray(0, items.length));
  return Float64Array.from(ranking.popularity, (value) =>
    feedback === 'ratings' ? value : Math.log(Math.max(value, 0)) / POPULARITY_POWER,
  );
}
