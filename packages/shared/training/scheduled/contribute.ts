import type { Events, Model } from '../../parameters/model.js';
import type { Contribution } from '../../privacy/query.js';
import { project } from '../../queries/projection.js';
import { guarded, NOTHING } from '../../queries/query.js';
import { STEPS } from './steps.js';
import { outlineOf, type WireRound } from './wire-round.js';

/** A device's answer to each query of a scheduled round. */
export function contribute(round: WireRound, model: Model, events: Events, seed: string): Contribution[] {
  const { steps, queries } = outlineOf(round);
  return guarded(queries, events, () => {
    const unprojected = queries.map((query) => ({ ...query, rows: query.projectedFrom ?? query.rows }));
    const contributions = steps.flatMap((name, index) =>
      STEPS[name].contribute(model, events, unprojected.slice(index)),
    );
    return queries.map(({ rows, projectedFrom }, index) => {
      const contribution = contributions[index] ?? NOTHING;
      return projectedFrom === undefined ? contribution : project(contribution, projectedFrom, rows, seed);
    });
  });
}
