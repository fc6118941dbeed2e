import { addNoise, chargeOf, type Random, totalOf } from '@hushrec/shared/privacy';
import { isLive, type Plan, planIdOf } from '@hushrec/shared/protocol';
import type { SealingKey } from '../native-crypto.js';
import { periodStart } from '../rounds/budget.js';
import { Refusal } from '../rounds/refusal.js';
import { NOTHING, type RoundKey } from '../store/schema.js';
import type { Store } from '../store/store.js';
import { haveSameRoll, type HelperApi, type ReplyOf, type RequestOf } from './api.js';
import { addProven, addUnproven, type JoinedRound } from './helper-intake.js';
import {
  demandAffordable,
  demandOwn,
  type HelperPolicy,
  type LedgerIdentity,
  readPlan,
  refuse,
} from './helper-policy.js';

/** A helper walks the same runs and rounds as a leader, but keeps no model. */
const NO_MODEL = { model: { digest: '', bytes: NOTHING }, memory: NOTHING };

/** The second server of `split`. It assumes that the leader lies. */
export class Helper implements HelperApi {
  constructor(
    readonly store: Store,
    private readonly keys: SealingKey[],
    readonly policy: HelperPolicy,
    private readonly random: Random,
    /** Rejects if the store may have forgotten a release. Otherwise its releases so far are on record outside it too. */
    readonly confirmLedger: () => Promise<LedgerIdentity>,
  ) {}

  async check({ plan: sent, willNameLedger }: RequestOf<'check'>): Promise<ReplyOf<'check'>> {
    const ledger = await this.confirmLedger();
    const plan = { ...readPlan(sent), ...(willNameLedger && { helperLedger: ledger.id }) };
    demandOwn(plan, ledger);
    if ((await this.store.runs.numberOf(planIdOf(sent))) === undefined)
      await demandAffordable(this.store, this.policy, plan);
    return { minReports: this.policy.minReports, ledger: ledger.id, proofs: true, ...(isLive(plan) && { live: true }) };
  }

  async shares(request: RequestOf<'shares'>): Promise<ReplyOf<'shares'>> {
    return { outcomes: await addUnproven(this.store, this.keys, await this.join(request), request.parts) };
  }

  async verify(request: RequestOf<'verify'>): Promise<ReplyOf<'verify'>> {
    return { outcomes: await addProven(this.store, this.keys, await this.join(request), request) };
  }

  async release(request: RequestOf<'release'>): Promise<ReplyOf<'release'>> {
    const { plan, key } = await this.join(request);
    const { ledger, runs } = this.store;
    if (!(await ledger.noisySum(key))) {
      // Checked before freezing too, so that a request which is refused does not close the round.
      await this.agreedSum(plan, key, request).catch(
        async (error) => (await ledger.noisySum(key)) ?? Promise.reject(error),
      );
      await runs.freeze(key);
      await this.settle(plan, key, request).catch(
        async (error) => (await ledger.noisySum(key)) ?? Promise.reject(error),
      );
    }
    // Only ever what was committed, so every answer for a round is the same bytes.
    const noisy = await ledger.noisySum(key);
    if (!noisy?.length) refuse(`Round ${key.round + 1} cannot be released: it is not the open round.`);
    if (!haveSameRoll(noisy, request.roll)) refuse(`Round ${key.round + 1} was released for another set of reports.`);
    // Again, so that the release is on record before it leaves, and in case the database was replaced meanwhile.
    demandOwn(plan, await this.confirmLedger());
    return { noisy };
  }

  /** The run for this plan, started now if the plan is new and affordable. Only one run is under way, so its budget is sure. */
  async join({ plan: sent, round }: Pick<RequestOf<'shares'>, 'plan' | 'round'>): Promise<JoinedRound> {
    const { runs } = this.store;
    const [plan, planId] = [readPlan(sent), planIdOf(sent)];
    if (round >= plan.rounds.length) refuse('The plan has no such round.');
    demandOwn(plan, await this.confirmLedger());
    const latest = await runs.state();
    if ((await runs.numberOf(planId)) === undefined) {
      await demandAffordable(this.store, this.policy, plan);
      if (latest) await runs.abandon({ run: latest.run }, 'The leader began another plan.');
      // Again, because the run before could release a round until it was ended.
      await demandAffordable(this.store, this.policy, plan);
      const next = (latest?.run ?? 0) + 1;
      await runs.start(next, sent, NOTHING, NO_MODEL, isLive(plan));
      await this.store.liveRuns.prune(next, periodStart(this.policy.budget, this.store.clock));
    }
    const run = await runs.numberOf(planId);
    if (run === undefined) throw new Refusal('busy', 'Another plan started at the same moment. Ask again.');
    return { plan, planId, key: { run, round } };
  }

  private async agreedSum(plan: Plan, key: RoundKey, claimed: RequestOf<'release'>): Promise<Float64Array> {
    const { tally, reports } = totalOf('split', plan.rounds[key.round], await this.store.sums.shards(key));
    if (reports < this.policy.minReports)
      refuse(`The round has ${reports} reports, and the helper needs ${this.policy.minReports}.`);
    if (reports !== claimed.reports || !haveSameRoll(tally, claimed.roll))
      refuse('The leader and the helper hold different sets of reports.');
    return tally;
  }

  private async settle(plan: Plan, key: RoundKey, request: RequestOf<'release'>): Promise<void> {
    // Only a frozen sum is final. A later round's is empty now, but could be open by the time that this commits.
    const state = await this.store.runs.state();
    if (state?.run !== key.run || state.round !== key.round || state.phase !== 'closing') return;
    const terms = plan.rounds[key.round];
    const noisy = addNoise('split', terms, await this.agreedSum(plan, key, request), this.random);
    const next = { ...NO_MODEL, last: key.round === plan.rounds.length - 1 };
    await this.store.runs.settle(key, {
      once: false,
      charge: chargeOf('split', terms),
      reports: request.reports,
      noisy,
      next,
    });
  }
}
