import type { Aggregator, Helper } from '@hushrec/aggregator';
import type { Dataset } from '@hushrec/data';
import { FULL_WEIGHT, isAsked, Random } from '@hushrec/shared/privacy';
import { type Allowance, reportBytes } from '@hushrec/shared/protocol';
import { deviceBytes } from '../seeded.js';
import type { Fleet } from './fleet.js';
import type { Partner } from './partner.js';
import { tallyOf } from './shift.js';

/** What a device that is asked is told of its account, before it answers. */
const ALLOWANCE_BYTES = JSON.stringify({
  heaviest: FULL_WEIGHT,
  reports: 0,
  answered: false,
} satisfies Allowance).length;

/** Leaves out what cannot change a sum: sealing, signatures, sockets, storage, and the masks of `split`, which cancel. */
export function memoryFleet(
  dataset: Dataset,
  { board, store }: Aggregator,
  seed: number,
  helper?: Helper,
  partner?: Partner,
): Fleet {
  const everyone = new Int32Array(dataset.userIds.length).map((_, device) => device);
  const lots = new Float64Array(everyone.length);
  const firstRounds = new Int32Array(new SharedArrayBuffer(everyone.byteLength)).fill(-1);
  const answered = new Uint8Array(everyone.length);
  const traffic = { up: 0, down: 0 };
  return {
    traffic,
    async sync(isOnline) {
      const { plan, run, round, phase, signed, model: digest, serving } = board.current;
      const [modelBytes, servingBytes] = [
        await store.models.get(digest),
        await store.models.get(serving),
      ] as Uint8Array[];
      const online = everyone.filter(isOnline);
      traffic.down += online.length * (signed.bytes.length + servingBytes.length);
      if (phase !== 'open') return;

      // A device's first draw is its lot. Only cohorts look at it.
      const hasCohorts = plan.rounds.some(({ cohortEnd }) => cohortEnd < 1);
      for (const device of online) {
        if (firstRounds[device] >= 0) continue;
        firstRounds[device] = round;
        if (hasCohorts) lots[device] = new Random(deviceBytes(seed, device, round)).uniform();
      }
      const asked = online.filter((device) => isAsked(plan, round, lots[device], answered[device] === 1));
      const shift = { plan, round, model: modelBytes, seed, devices: asked, firstRounds };
      const tally = partner ? await partner.tally(shift) : tallyOf(dataset, shift);
      for (const device of asked) answered[device] = 1;
      traffic.down += digest === serving ? 0 : asked.length * modelBytes.length;
      traffic.down += asked.length * ALLOWANCE_BYTES;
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
