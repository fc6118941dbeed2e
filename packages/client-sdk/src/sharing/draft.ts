import type { Events, Model } from '@hushrec/shared/parameters';
import { encodePayload, type Random } from '@hushrec/shared/privacy';
import { type Plan, REPORT_ID_BYTES } from '@hushrec/shared/protocol';
import { contribute } from '@hushrec/shared/queries';

/** A device's answer to a scheduled round, with no regard for time: the reference for simulations and audits. */
export function draftReport(
  plan: Plan,
  round: number,
  model: Model,
  events: Events,
  random: Random,
): { reportId: Uint8Array; payload: Uint8Array } {
  const reportId = random.bytes(REPORT_ID_BYTES);
  const contributions = contribute(plan.rounds[round], model, events, plan.seed);
  return { reportId, payload: encodePayload(plan.trust, plan.rounds[round], contributions, reportId, random) };
}
