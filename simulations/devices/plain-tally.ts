import { draftReport } from '../../packages/client-sdk/src/sharing/draft.js';
import type { Random } from '../../packages/shared/privacy/random.js';
import { checkPayload, emptyTally } from '../../packages/shared/privacy/tally.js';
import type { Plan } from '../../packages/shared/protocol/plan.js';
import type { Model } from '../../packages/shared/recipes/model.js';
import type { Dataset } from '../data/dataset.js';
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
