import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { isLive } from '@hushrec/shared/protocol';
import { type HelperApi, NO_PROOFS } from '../split/api.js';
import { type Forwarding, forwardSome, helperShare } from '../split/leader.js';
import type { Lease } from '../store/engine.js';
import type { LiveTotals } from '../store/live-reports.js';
import type { StoredModel } from '../store/models.js';
import type { Half } from '../store/outbox.js';
import type { RefusalCounts } from '../store/refusals.js';
import type { RoundKey } from '../store/schema.js';
import type { Store } from '../store/store.js';
import type { Board, Current, Round } from './board.js';
import { isHelperRefusal } from './refusal.js';
import type { Training } from './training.js';

/** Forwarding pauses after this long, so that a stream of reports cannot keep a round from closing. */
const FORWARD_MILLISECONDS = 1000;

export function tooFew(minReports: number): string {
  return `The helper needs ${minReports} reports before it releases a round.`;
}

export function isTooFew(objection: string): boolean {
  return objection === tooFew(Number(/\d+/.exec(objection)));
}

/** The work that one replica at a time does: passing reports to a helper, and turning a round's sum into a model. */
export class Closer {
  constructor(
    private readonly store: Store,
    private readonly board: Board,
    private readonly refusals: RefusalCounts,
    private readonly training: Pick<Training, 'helper' | 'settle'>,
    /** Stays the same for as long as the database does, and no device knows it. */
    private readonly secret: Uint8Array,
  ) {}

  /** Under `split`, passes waiting reports to the helper while their round is still open. */
  async forward({ plan, run }: Current): Promise<void> {
    if (plan.trust === 'split')
      await this.alone(run, (current) => this.forwardUntil(current, performance.now() + FORWARD_MILLISECONDS));
  }

  /**
   * Closes a round that is due, unless the run's helper, if it has one, would not release so few reports. Then it says so.
   * A live round's reports go to the helper first, and it stays open unless `isDue` for those that the helper took.
   */
  async closeIfHelperAgrees(
    { plan, run, round }: Current,
    reports: number,
    isDue?: (totals: LiveTotals) => boolean,
  ): Promise<string | undefined> {
    let closes = plan.trust !== 'split';
    let objection: string | undefined;
    if (!closes)
      await this.alone(run, async (current) => {
        const minReports = await this.fewestReports({ plan, round });
        const taken = isDue && reports >= minReports ? await this.forwardLive(current) : undefined;
        if ((taken?.reports ?? reports) < minReports) objection = tooFew(minReports);
        else closes = !taken || Boolean(isDue?.(taken));
      });
    if (closes) await this.close({ run, round });
    return objection;
  }

  /** The fewest reports that may be released in one sum. Only a helper sets a limit. */
  async fewestReports({ plan, round }: Pick<Round, 'plan' | 'round'>): Promise<number> {
    if (plan.trust !== 'split') return 0;
    const { minReports, proofs } = await this.helper().check({ plan });
    // The round was opened while the helper was away. Its reports stay open to revision until they can be verified.
    if (plan.rounds[round].proof && !proofs) throw new Error(NO_PROOFS);
    return minReports;
  }

  /** For a round without windows. */
  async close({ run: number, round: index }: RoundKey): Promise<void> {
    const [{ store }, key] = [this, { run: number, round: index }];
    await store.runs.freeze(key);
    await this.alone(key.run, async (current, lease) => {
      const { plan, run, round, phase } = current;
      // Another replica may have settled it just before this one got the lease.
      if (round !== key.round || phase !== 'closing') return;
      if (plan.trust === 'split') await this.forwardUntil(current, Infinity);
      const sums = await store.sums.shards(key);
      if (plan.trust === 'split') sums.push(await helperShare(this.helper(), current, sums));
      const { bytes, ...model } = (await store.models.load(current.model)) as StoredModel;
      const days = Math.max(0, store.engine.now() - current.startedAt) / DAY_MILLISECONDS;
      const frozen = {
        plan,
        round,
        sums,
        model: bytes,
        catalogue: await store.runs.stored(run, 'catalogue'),
        memory: await store.runs.stored(run, 'memory'),
        live: isLive(plan) ? { weight: (await store.liveReports.totals(run)).weight, days, model } : undefined,
      };
      await store.runs.settle(key, await this.training.settle(frozen), lease);
      await store.models.prune();
    });
  }

  /** Ends the run without releasing its open round. */
  async abandon({ run, round }: Current, note: string): Promise<undefined> {
    await this.store.runs.abandon({ run, round }, note);
    await this.board.refresh();
    return undefined;
  }

  helper(): HelperApi {
    if (!this.training.helper)
      throw new Error('This run is under split trust. Set helperUrl again until it has ended.');
    return this.training.helper.api;
  }

  /**
   * Does the work unless another replica is at it, or has begun a later run. A helper that is away is asked again.
   * One that refuses would refuse for ever, so the run ends. But a replica that wakes after its lease has run out may be
   * refused only for being late, so it can neither end a run nor release a round.
   */
  async alone(run: number, work: (current: Current, lease: Lease) => Promise<void>): Promise<void> {
    await this.store.engine.exclusively(async (lease) => {
      const current = await this.board.refresh();
      if (current.run !== run) return;
      await work(current, lease).catch((error) =>
        isHelperRefusal(error)
          ? this.store.runs.abandon({ run, round: current.round }, error.message, lease)
          : Promise.reject(error),
      );
    });
    await this.board.refresh();
  }

  /** The helper takes one revision of a report, so revisions end here. Reports that come meanwhile go on waiting. */
  private async forwardLive(current: Current): Promise<LiveTotals> {
    await this.store.liveReports.makeFinal(current.run);
    await this.forwardUntil(current, Infinity);
    return this.store.liveReports.finalTotals(current.run);
  }

  /** Proofs go in two halves side by side, so that neither server waits while the other commits. */
  async forwardUntil(current: Forwarding, deadline: number): Promise<void> {
    const halves: (Half | undefined)[] = current.plan.rounds[current.round]?.proof ? ['lower', 'upper'] : [undefined];
    const passes = halves.map((half) => this.forwardHalf(current, deadline, half));
    // Both end before a failure gives up the lease.
    await Promise.allSettled(passes);
    await Promise.all(passes);
  }

  private async forwardHalf(current: Forwarding, deadline: number, half?: Half): Promise<void> {
    while (current.round < current.plan.rounds.length && performance.now() < deadline) {
      const { forwarded, unopened, invalid } = await forwardSome(this.store, this.helper(), current, this.secret, half);
      if (unopened > 0) this.refusals.add('helper-cannot-open', unopened);
      if (invalid > 0) this.refusals.add('invalid-proof', invalid);
      if (forwarded === 0) return;
    }
  }
}
