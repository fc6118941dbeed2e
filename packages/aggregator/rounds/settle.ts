import { randomBytes } from 'node:crypto';
import {
  addNoise,
  chargeOf,
  type Estimate,
  estimatesFrom,
  isPlausible,
  type PartialSum,
  Random,
  totalOf,
} from '@hushrec/shared/privacy';
import { releasedAt } from '@hushrec/shared/protocol';
import { unproject } from '@hushrec/shared/queries';
import type { Settlement } from '../store/runs.js';
import { learnLive } from './live/progress.js';
import { doModelJob, type ModelJob, type ModelOutcome } from './publishing.js';
import { learnScheduled } from './scheduled/progress.js';
import { type FrozenRound, modelFrom } from './stored.js';

/** Adds the noise and updates the model. Nothing computed here may be shown until the settlement is committed. */
export function settle(frozen: FrozenRound, random: Random): Settlement {
  const { plan, round, live } = frozen;
  const terms = plan.rounds[round];
  const { tally: noisy, reports } = noisySum(frozen, random);
  const weight = live?.weight ?? reports;
  const released = { once: plan.once, charge: chargeOf(plan.trust, terms), reports, noisy };
  try {
    // Nothing proves the helper's share of the sum, nor a device's in a round without proofs.
    if (plan.trust === 'split' && !isPlausible(plan.trust, terms, noisy, live?.window?.mostWeight ?? weight)) {
      const suspects = terms.proof ? 'the helper' : 'a device or the helper';
      throw new Error(`Its sum is larger than honest devices could have made it: ${suspects} sent a bad share.`);
    }
    const estimates = (): Estimate[] =>
      estimatesFrom(plan.trust, terms, noisy, weight).map((estimate, index) =>
        unproject(estimate, terms.queries[index], plan.seed),
      );
    const progress = live
      ? learnLive(frozen, noisy, live, reports)
      : learnScheduled(frozen, modelFrom(frozen.model), estimates());
    return { ...released, next: { ...progress, last: round === plan.rounds.length - 1 } };
  } catch (error) {
    // Trying again with new noise would be a second release, so the round is charged and the run ends.
    return { ...released, next: { failure: `Round ${round + 1} gave no usable model. ${(error as Error).message}` } };
  }
}

/** All that a release shows of its reports. Everything else is computed from this and from public facts. */
export function noisySum({ plan, round, sums, live }: FrozenRound, random: Random): PartialSum {
  const terms = plan.rounds[round];
  const { tally, reports } = totalOf(plan.trust, terms, sums);
  return { tally: addNoise(plan.trust, terms, tally, random, live?.window && releasedAt(plan, live.window)), reports };
}

/** A deployed server's heavy work. Its noise always comes from the CSPRNG. */
export function doJob(job: FrozenRound | ModelJob): Settlement | ModelOutcome {
  return 'sums' in job ? settle(job, new Random(randomBytes, 2 ** 16)) : doModelJob(job);
}
