import { normalise } from '../../math/linear.js';
import type { Model } from '../../parameters/model.js';
import type { Contribution, Query } from '../../privacy/query.js';
import { denseContribution } from '../../queries/query.js';
import { strengthOf } from '../../ranking/affinity.js';
import type { LiveEvents } from '../../ranking/history.js';
import { cellOf } from './cells.js';
import { contributeClicks } from './clicks/contribute.js';
import { blendGradient } from './gradient.js';
import { scoreVisit } from './quality/score.js';
import { contributeRatings } from './ratings/contribute.js';

/** A device's answer to each query of a live round: popularity, the blend's gradient, the factor learner's, quality. */
export function contributeLive(queries: Query[], model: Model, events: LiveEvents, hasGradient = true): Contribution[] {
  const { live } = model;
  const nothing = denseContribution(new Float64Array(0));
  if (!live || queries.length < 2) return queries.map(() => nothing);
  const rows = events.rows.slice(events.firstNew);
  const listed = model.items.length;
  const values = events.values
    .slice(events.firstNew)
    .map((value, i) => (rows[i] < listed ? strengthOf(model, value) : 0));
  normalise(values);
  const contributeFactors = model.feedback === 'ratings' ? contributeRatings : contributeClicks;
  const forFactors = queries.slice(2, live.asksQuality ? -1 : undefined);
  const answers = [
    {
      ...nothing,
      rows: rows.map((row) => cellOf(live, queries[0].rows, row)),
      values,
      abstract: listed > live.ownCells,
    },
    hasGradient ? denseContribution(blendGradient(model, live, events)) : nothing,
    ...(forFactors.length > 0 ? contributeFactors(forFactors, model, events) : []),
  ];
  if (live.asksQuality) answers[queries.length - 1] = denseContribution(scoreVisit(model, live, events));
  return queries.map((_, i) => answers[i] ?? nothing);
}
