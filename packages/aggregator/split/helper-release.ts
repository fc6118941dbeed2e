import { addNoise, chargeOf, modulusOf, type Random, totalOf } from '@hushrec/shared/privacy';
import { type Closing, divideTally, MOST_WINDOWS, type Plan, releasedAt } from '@hushrec/shared/protocol';
import { lockRun } from '../store/admission.js';
import type { Settlement } from '../store/runs.js';
import { type Database, NOTHING, type RoundKey } from '../store/schema.js';
import type { Store } from '../store/store.js';
import { haveSameRoll, type RequestOf } from './api.js';
import type { JoinedRound } from './helper-intake.js';
import { type HelperPolicy, refuse } from './helper-policy.js';

/** A helper walks the same runs and rounds as a leader, but keeps no model. */
export const NO_MODEL = { model: { digest: '', bytes: NOTHING }, memory: NOTHING };

type Claim = Pick<RequestOf<'release'>, 'reports' | 'roll'>;

/** Adds a helper's noise to its share of a sum, and commits that. It does nothing for a sum that is not the next one. */
export class HelperRelease {
  constructor(
    private readonly store: Store,
    private readonly policy: HelperPolicy,
    private readonly random: Random,
  ) {}

  async round({ plan, key }: JoinedRound, claim: Claim): Promise<void> {
    const { runs } = this.store;
    // Checked before freezing too, so that a request which is refused does not close the round.
    await this.agreedSum(plan, key.round, key, claim);
    await runs.freeze(key);
    // Only a frozen sum is final. A later round's is empty now, but could be open by the time that this commits.
    const state = await runs.state();
    if (state?.run !== key.run || state.round !== key.round || state.phase !== 'closing') return;
    const tally = await this.agreedSum(plan, key.round, key, claim);
    await runs.settle(key, this.settlement(plan, key.round, tally, claim));
  }

  /** The cells that are released and those that move on leave the window in one transaction, so none is released twice. */
  async window({ plan, key: { run } }: JoinedRound, claim: Claim, wanted: Closing): Promise<void> {
    const { windows } = this.store;
    const before = await windows.of(run);
    const window = before.closed ?? before.last;
    const isLate = wanted.stage === 'late';
    if (!window || before.closing.window !== wanted.window || isLate !== (before.closing.stage === 'late')) return;
    if (wanted.stage === 'within' && wanted.window >= MOST_WINDOWS)
      refuse(`A round has ${MOST_WINDOWS} windows at most.`);
    const key = { run, round: window.number };
    await this.agreedSum(plan, 0, key, claim);
    await windows.close(window, 0);
    await windows.freeze({ ...window, state: isLate ? 'open' : 'closed' });
    await windows.beginRelease(window, wanted.stage);

    // Another request may have fixed another stage first.
    const { closed, last, closing } = await windows.of(run);
    const { number, state } = closed ?? last ?? {};
    if (number !== window.number || state !== 'releasing' || closing.stage !== wanted.stage) return;
    const released = releasedAt(plan, closing);
    const { due, waiting } = divideTally(plan, await this.agreedSum(plan, 0, key, claim), released);
    const sequel = {
      stage: closing.stage,
      waiting: { tally: waiting, reports: 0, modulus: modulusOf(plan.rounds[0]) },
      // The leader's next plan ends the late window.
      lateUntil: null,
      learner: run,
    };
    await windows.settle(window, this.settlement(plan, 0, due, claim, released), sequel, (db) =>
      this.demandLatest(db, run),
    );
  }

  /** A replica of an earlier version knows no windows. It may have released the round whole, or deleted its receipts. */
  private async demandLatest(db: Database, run: number): Promise<void> {
    await lockRun(this.store.engine, db, run);
    const latest = await db
      .selectFrom('runs')
      .select(['run', 'round'])
      .orderBy('run', 'desc')
      .limit(1)
      .executeTakeFirst();
    if (latest?.run !== run || latest.round !== 0) refuse('A replica of an earlier version has ended the round.');
  }

  private async agreedSum(plan: Plan, round: number, key: RoundKey, claim: Claim): Promise<Float64Array> {
    const { tally, reports } = totalOf('split', plan.rounds[round], await this.store.sums.shards(key));
    if (reports < this.policy.minReports)
      refuse(`The round has ${reports} reports, and the helper needs ${this.policy.minReports}.`);
    if (reports !== claim.reports || !haveSameRoll(tally, claim.roll))
      refuse('The leader and the helper hold different sets of reports.');
    return tally;
  }

  private settlement(
    plan: Plan,
    round: number,
    tally: Float64Array,
    { reports }: Claim,
    released?: boolean[],
  ): Settlement {
    const terms = plan.rounds[round];
    const noisy = addNoise('split', terms, tally, this.random, released);
    const next = { ...NO_MODEL, last: round === plan.rounds.length - 1 };
    return { once: false, charge: chargeOf('split', terms), reports, noisy, next };
  }
}
