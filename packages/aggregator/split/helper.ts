import type { Random } from '@hushrec/shared/privacy';
import { isLive, planIdOf } from '@hushrec/shared/protocol';
import { mayHaveEarlierReplicas } from '../compat/whole-models.js';
import type { SealingKey } from '../native-crypto.js';
import { periodStart } from '../rounds/budget.js';
import { Refusal } from '../rounds/refusal.js';
import { NOTHING } from '../store/schema.js';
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
import { HelperRelease, NO_MODEL } from './helper-release.js';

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
    const live = isLive(plan) && { live: true, windows: !(await mayHaveEarlierReplicas(this.store.engine)) };
    return { minReports: this.policy.minReports, ledger: ledger.id, proofs: true, ...live };
  }

  async shares(request: RequestOf<'shares'>): Promise<ReplyOf<'shares'>> {
    return { outcomes: await addUnproven(this.store, this.keys, await this.join(request), request.parts) };
  }

  async verify(request: RequestOf<'verify'>): Promise<ReplyOf<'verify'>> {
    return { outcomes: await addProven(this.store, this.keys, await this.join(request), request) };
  }

  async release(request: RequestOf<'release'>): Promise<ReplyOf<'release'>> {
    const round = await this.join(request);
    const [{ plan, key }, { closing }] = [round, request];
    if (Boolean(closing) !== Boolean(plan.windows))
      refuse('A release names a window if, and only if, its plan has windows.');
    const committed = (): Promise<Float64Array | undefined> => this.store.ledger.noisySum(key, closing?.window);
    if (!(await committed())) {
      const release = new HelperRelease(this.store, this.policy, this.random);
      await (closing ? release.window(round, request, closing) : release.round(round, request)).catch(
        async (error) => (await committed()) ?? Promise.reject(error),
      );
    }
    // Only ever what was committed, so every answer for a round or a window is the same bytes.
    const noisy = await committed();
    const name = closing ? `Window ${closing.window + 1}` : `Round ${key.round + 1}`;
    if (!noisy?.length) refuse(`${name} cannot be released: it is not the next one.`);
    if (!haveSameRoll(noisy, request.roll)) refuse(`${name} was released for another set of reports.`);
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
      if (latest) await this.store.windows.dropLate(latest.run);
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
}
