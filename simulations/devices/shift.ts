import { modelFrom } from '@hushrec/aggregator';
import type { Dataset } from '@hushrec/data';
import { Random } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';
import { fastTally, hasFastRound } from '../kernels/round.js';
import { deviceBytes } from '../seeded.js';
import { plainTally } from './plain-tally.js';

/** What the devices of one round have to do, as plain data that can cross to another thread. */
export interface Shift {
  plan: Plan;
  round: number;
  model: Uint8Array;
  seed: number;
  devices: Int32Array;
  /** For every device of the population, the round in which it drew its lot. */
  firstRounds: Int32Array;
}

/** The tally of all the shift's devices, or of some of them. */
export function tallyOf(dataset: Dataset, shift: Shift, devices: Iterable<number> = shift.devices): Float64Array {
  const { plan, round, seed, firstRounds } = shift;
  const model = modelFrom(shift.model);
  if (hasFastRound(plan, round)) return fastTally(dataset, plan, round, model, devices);
  return plainTally(dataset, plan, round, model, devices, (device) => {
    const random = new Random(deviceBytes(seed, device, round));
    if (firstRounds[device] === round) random.uniform();
    return random;
  });
}
