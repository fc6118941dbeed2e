import type { StepName } from '../../../queries/step.js';
import { STEPS } from '../../../queries/steps.js';
import type { ContributeFactors } from '../learner.js';

/** The steps of the scheduled recipe that a live round may ask for. `hints.steps` names them by position. */
export const LIVE_STEPS = ['summary', 'taste', 'slopes', 'spread', 'audience'] as const satisfies StepName[];
export type LiveStep = (typeof LIVE_STEPS)[number];

/** Each answer is made from the whole history, since a rating says little without the user's other ratings. */
export const contributeRatings: ContributeFactors = (queries, model, events) => {
  try {
    const {
      steps,
      precision,
      listed: [listed],
    } = model.hints;
    // Hints do not grow when items join mid-round, so such an item counts as an unlisted one.
    const opened = { ...model, precision, items: model.items.slice(0, listed) };
    const history = { ...events, rows: events.rows.map((row) => Math.min(row, listed)) };
    return queries.flatMap((query, i) => STEPS[LIVE_STEPS[steps[i]]].contribute(opened, history, [query]));
  } catch {
    return [];
  }
};
