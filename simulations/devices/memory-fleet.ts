import type { Aggregator } from '../../packages/aggregator/aggregator.js';
import type { Helper } from '../../packages/aggregator/split/helper.js';
import { draftReport } from '../../packages/client-sdk/src/sharing/draft.js';
import { Random } from '../../packages/shared/privacy/random.js';
import { checkPayload, emptyTally } from '../../packages/shared/privacy/tally.js';
import { isAsked } from '../../packages/shared/privacy/terms.js';
import { decodeModel } from '../../packages/shared/protocol/model-file.js';
import { reportBytes } from '../../packages/shared/protocol/report.js';
import type { Dataset } from '../data/dataset.js';
import { deviceBytes } from '../seeded.js';
import { eventReader, type Fleet } from './fleet.js';

/**
 * Runs the SDK's own drafting and the aggregator's own checks on the bytes of every payload. It leaves out what cannot
 * change a sum: sealing, signatures, sockets, the devices' storage, and the masks of `split`, which cancel exactly.
 */
export function memoryFleet(dataset: Dataset, { board, store }: Aggregator, seed: number, helper?: Helper): Fleet {
  const devices = dataset.userIds.length;
  const lots = new Float64Array(devices).fill(NaN);
  const answered = new Uint8Array(devices);
  const traffic = { up: 0, down: 0 };
  return {
    traffic,
    async sync(isOnline) {
      const { plan, run, round, phase, status, model: digest, serving } = board.current;
      const [modelBytes, servingBytes] = [
        await store.models.get(digest),
        await store.models.get(serving),
      ] as Uint8Array[];
      const online = lots.map((_, device) => device).filter(isOnline);
      traffic.down += online.length * (status.length + servingBytes.length);
      if (phase !== 'open') return;

      const model = decodeModel(modelBytes);
      const eventsOf = eventReader(dataset, model);
      const sum = { tally: emptyTally(plan.trust, plan.rounds[round]), reports: 0 };
      for (const device of online) {
        const random = new Random(deviceBytes(seed, device, round));
        if (Number.isNaN(lots[device])) lots[device] = random.uniform();
        if (!isAsked(plan, round, lots[device], answered[device] === 1)) continue;
        const { reportId, payload } = draftReport(plan, round, model, eventsOf(device), random);
        const add = checkPayload(plan.trust, plan.rounds[round], payload, reportId);
        if (!add) throw new Error(`The aggregator refused the report of device ${device}.`);
        add(sum.tally);
        sum.reports++;
        answered[device] = 1;
        traffic.down += digest === serving ? 0 : modelBytes.length;
        traffic.up += reportBytes(plan.trust, plan.rounds[round]);
      }
      const helperRound = await helper?.join({ plan, round });
      if (helperRound)
        await helper?.store.sums.add(helperRound.key, [], () => ({ ...sum, tally: sum.tally.map(() => 0) }));
      await store.sums.add({ run, round }, [], () => sum);
    },
    close: async () => {},
  };
}
