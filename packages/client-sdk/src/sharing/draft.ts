import { encodePayload } from '../../../shared/privacy/payload.js';
import type { Random } from '../../../shared/privacy/random.js';
import type { Plan } from '../../../shared/protocol/plan.js';
import { REPORT_ID_BYTES } from '../../../shared/protocol/report.js';
import { contribute } from '../../../shared/recipes/contribute.js';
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
  const contributions = contribute(plan.rounds[round], model, events, plan.seed);
  return {
    reportId,
    byItem: contributions.map(({ abstract }) => !abstract),
    payload: encodePayload(plan.trust, plan.rounds[round], contributions, reportId, random),
  };
}
