import { encodePayload } from '../../../shared/privacy/payload.js';
import type { Contribution } from '../../../shared/privacy/query.js';
import type { Random } from '../../../shared/privacy/random.js';
import type { Plan } from '../../../shared/protocol/plan.js';
import { REPORT_ID_BYTES } from '../../../shared/protocol/report.js';
import { contribute, guarded } from '../../../shared/recipes/contribute.js';
import type { LiveEvents } from '../../../shared/recipes/live/contract.js';
import { contributeLive } from '../../../shared/recipes/live/contribute.js';
import type { Events, Model } from '../../../shared/recipes/model.js';

export interface Draft {
  reportId: Uint8Array;
  payload: Uint8Array;
  /** For each query, whether its rows are the model's items. */
  byItem: boolean[];
}

/** A device's answer to a round, before it is sealed: the recipe's step, then the trust mode. */
export function draftReport(plan: Plan, round: number, model: Model, events: Events, random: Random): Draft {
  const reportId = random.bytes(REPORT_ID_BYTES);
  return encoded(plan, round, contribute(plan.rounds[round], model, events, plan.seed), reportId, random);
}

/** The same for a live round, whose report has its id and its weight from a ticket. */
export function draftLiveReport(
  plan: Plan,
  model: Model,
  events: LiveEvents,
  reportId: Uint8Array,
  weight: number,
  random: Random,
): Draft {
  const { queries } = plan.rounds[0];
  const contributions = guarded(queries, () => contributeLive(queries, model, events));
  return encoded(plan, 0, contributions, reportId, random, weight);
}

function encoded(
  plan: Plan,
  round: number,
  contributions: Contribution[],
  reportId: Uint8Array,
  random: Random,
  weight?: number,
): Draft {
  return {
    reportId,
    byItem: contributions.map(({ abstract }) => !abstract),
    payload: encodePayload(plan.trust, plan.rounds[round], contributions, reportId, random, weight),
  };
}
