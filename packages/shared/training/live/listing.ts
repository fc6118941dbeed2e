import { withoutCosts } from '../../catalogue/costs.js';
import type { CatalogueItem } from '../../catalogue/item.js';
import { detailsOf } from '../../compat/details.js';
import { dot } from '../../math/linear.js';
import { asShares } from '../../math/matrix.js';
import type { Feedback } from '../../parameters/feedback.js';
import type { Live, Model } from '../../parameters/model.js';
import { MAX_ROWS } from '../../privacy/grid-sizes.js';

/** Below 1 because a user's own factors already favour popular items. */
export const POPULARITY_POWER = 0.85;

/** `ranking.popularity`, which is all that a device that knows nothing of the blend has: a log for ratings, else a ratio. */
export function plainPopularity(feedback: Feedback, { popularity, details, left }: Live): Float32Array {
  const logs = Float64Array.from(popularity[0].subarray(0, details.length));
  const typical = dot(asShares(logs.map(Math.exp)), logs);
  const lowest = logs.reduce((least, log) => Math.min(least, log), 0);
  for (const row of left) logs[row] = lowest - 1;
  return Float32Array.from(logs, (log) =>
    feedback === 'ratings' ? log - typical : Math.exp(POPULARITY_POWER * (log - typical)),
  );
}

export function relist(model: Model, catalogue: CatalogueItem[]): Model {
  const before = model.live as Live;
  const byId = new Map(catalogue.map((item) => [item.id, item]));
  const listed = new Set(model.items);
  const items = [...model.items, ...[...byId.keys()].filter((id) => !listed.has(id))].slice(0, MAX_ROWS - 1);
  /** The last row stands for all other items, so it is what is known of one that joins. */
  const grown = (values: Float32Array, width = 1): Float32Array => {
    const longer = new Float32Array((items.length + 1) * width);
    longer.set(values);
    for (let cell = values.length; cell < longer.length; cell++) longer[cell] = longer[cell - width];
    return longer;
  };
  const left = items.flatMap((id, row) => (byId.has(id) ? [] : row));
  // An item that has left keeps its details, among which an earlier release may have put a cost.
  const described = items.map((id, row) => byId.get(id) ?? withoutCosts([{ ...before.details[row], id }]).items[0]);
  const live: Live = {
    ...before,
    details: detailsOf(described, model, left),
    left,
    popularity: before.popularity.map((logs) => grown(logs)),
    newness: grown(before.newness),
    doubt: before.doubt && grown(before.doubt),
  };
  return {
    ...model,
    items,
    features: grown(model.features, model.width),
    offsets: grown(model.offsets),
    variances: grown(model.variances),
    ranking: { ...model.ranking, popularity: plainPopularity(model.feedback, live) },
    live,
  };
}
