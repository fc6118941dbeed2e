import type { Aggregator } from '../../packages/aggregator/aggregator.js';
import type { Helper } from '../../packages/aggregator/split/helper.js';
import { Random } from '../../packages/shared/privacy/random.js';
import { isAsked } from '../../packages/shared/privacy/terms.js';
import { decodeModel } from '../../packages/shared/protocol/model-file.js';
import { reportBytes } from '../../packages/shared/protocol/report.js';
import type { Dataset } from '../data/dataset.js';
import { fastTally, hasFastRound } from '../kernels/round.js';
import { deviceBytes } from '../seeded.js';
import type { Fleet } from './fleet.js';
import { plainTally } from './plain-tally.js';

/** Leaves out what cannot change a sum: sealing, signatures, sockets, storage, and the masks of `split`, which cancel. */
export function memoryFleet(dataset: Dataset, { board, store }: Aggregator, seed: number, helper?: Helper): Fleet {
  const everyone = new Int32Array(dataset.userIds.length).map((_, device) => device);
  const lots = new Float64Array(everyone.length);
  const firstRounds = new Int32Array(everyone.length).fill(-1);
  const answered = new Uint8Array(everyone.length);
  const traffic = { up: 0, down: 0 };
  const streamOf = (device: number, round: number): Random => new Random(deviceBytes(seed, device, round));
  return {
    traffic,
    async sync(isOnline) {
      const { plan, run, round, phase, status, model: digest, serving } = board.current;
      const [modelBytes, servingBytes] = [
        await store.models.get(digest),
        await store.models.get(serving),
      ] as Uint8Array[];
      const online = everyone.filter(isOnline);
      traffic.down += online.length * (status.length + servingBytes.length);
      if (phase !== 'open') return;

      // A device's first draw is its lot. Only cohorts look at it.
      const hasCohorts = plan.rounds.some(({ cohortEnd }) => cohortEnd < 1);
      for (const device of online) {
        if (firstRounds[device] >= 0) continue;
        firstRounds[device] = round;
        if (hasCohorts) lots[device] = streamOf(device, round).uniform();
      }
      const randomOf = (device: number): Random => {
        const random = streamOf(device, round);
        if (firstRounds[device] === round) random.uniform();
        return random;
      };
      const asked = online.filter((device) => isAsked(plan, round, lots[device], answered[device] === 1));
      const model = decodeModel(modelBytes);
      const tally = hasFastRound(plan, round)
        ? fastTally(dataset, plan, round, model, asked)
        : plainTally(dataset, plan, round, model, asked, randomOf);
      for (const device of asked) answered[device] = 1;
      traffic.down += digest === serving ? 0 : asked.length * modelBytes.length;
      traffic.up += asked.length * reportBytes(plan.trust, plan.rounds[round]);

      const reports = asked.length;
      const helperRound = await helper?.join({ plan, round });
      if (helperRound)
        await helper?.store.sums.add(helperRound.key, [], () => ({ reports, tally: tally.map(() => 0) }));
      await store.sums.add({ run, round }, [], () => ({ reports, tally }));
    },
    close: async () => {},
  };
}
