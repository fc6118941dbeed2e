import { draftReport } from '@hushrec/client-sdk/internal';
import type { Dataset } from '@hushrec/data';
import type { Model } from '@hushrec/shared/parameters';
import { checkPayload, emptyTally, type Random } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';
import { eventReader } from './fleet.js';

/** The reference: the SDK's own drafting, and the aggregator's own checks on the bytes of every payload. */
export function plainTally(
  dataset: Dataset,
  plan: Plan,
  round: number,
  model: Model,
  devices: Iterable<number>,
  randomOf: (device: number) => Random,
): Float64Array {
  const eventsOf = eventReader(dataset, model);
  const tally = emptyTally(plan.trust, plan.rounds[round]);
  for (const device of devices) {
    const { reportId, payload } = draftReport(plan, round, model, eventsOf(device), randomOf(device));
    const add = checkPayload(plan.trust, plan.rounds[round], payload, reportId);
    if (!add) throw new Error(`The aggregator refused the report of device ${device}.`);
    add(tally);
  }
  return tally;
}
