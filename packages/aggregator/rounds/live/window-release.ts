import { isDeepStrictEqual } from 'node:util';
import { DAY_MILLISECONDS, modulusOf, type PartialSum, totalOf } from '@hushrec/shared/privacy';
import { divideTally, isLive, type Plan, releasedAt } from '@hushrec/shared/protocol';
import { helperShare } from '../../split/leader.js';
import type { Lease } from '../../store/engine.js';
import { manifestIn, type StoredModel } from '../../store/models.js';
import { NOTHING } from '../../store/schema.js';
import type { Store } from '../../store/store.js';
import type { LiveWindow } from '../../store/windows.js';
import type { Board, Current, Round } from '../board.js';
import type { Closer } from '../closer.js';
import { isHelperRefusal } from '../refusal.js';
import { prepared, type Training } from '../training.js';
import { lateMilliseconds } from './closing-rule.js';

/** What is done to a window once it is due. Each step needs the lease, and can be taken up again after a crash. */
export class WindowRelease {
  constructor(
    private readonly store: Store,
    private readonly board: Board,
    private readonly closer: Closer,
    private readonly training: Training,
  ) {}

  /** Makes the window's reports final, and gives it as it then is. Under `split`, that leaves what the helper has taken. */
  async freeze(round: Round, window: LiveWindow): Promise<LiveWindow | undefined> {
    await this.store.windows.freeze(window);
    await this.forward(round, window);
    const { last, closed } = await this.store.windows.of(round.run);
    return [last, closed].find((each) => each?.number === window.number);
  }

  passOn({ plan }: Round, window: LiveWindow, lease: Lease): Promise<void> {
    return this.store.windows.passOn(window, (shards) => sumOf(plan, shards), lease);
  }

  /** Releases the round's window that is `releasing`, and publishes what was learned. */
  async release(round: Round, lease: Lease): Promise<void> {
    const { windows, sums, models, runs, liveReports, engine } = this.store;
    const { plan, run } = round;
    const { last, closed, closing } = await windows.of(run);
    const window = closed ?? last;
    if (!last || window?.state !== 'releasing') return;
    const own = sumOf(plan, await sums.shards({ run, round: window.number }));
    const { due, waiting } = divideTally(plan, own.tally, releasedAt(plan, closing));
    const parts: PartialSum[] = [{ ...own, tally: due }];
    if (plan.trust === 'split') parts.push(await helperShare(this.closer.helper(), round, parts, closing));

    const latest = await this.board.refresh();
    const { bytes, ...model } = (await models.load(closed ? latest.model : last.model)) as StoredModel;
    const days = Math.max(0, last.openedAt - window.openedAt) / DAY_MILLISECONDS;
    const mostWeight = closed ? (await liveReports.totals(run)).weight : window.weight;
    const settlement = await this.training.settle({
      plan,
      round: 0,
      sums: parts,
      model: bytes,
      catalogue: NOTHING,
      memory: await runs.stored(latest.run, 'memory'),
      live: { weight: window.weight, days, model, window: { ...closing, mostWeight } },
    });
    const sequel = {
      stage: closing.stage,
      waiting: { ...own, tally: waiting, reports: 0 },
      lateUntil: engine.now() + lateMilliseconds(plan),
      learner: latest.run,
    };
    await windows.settle(window, settlement, sequel, lease);
    await this.publish();
  }

  /** Ends the late window, if there is one. It is dropped if it has too few reports, or nothing can learn from it. */
  async endLate({ late, plan }: Current, lease: Lease, isWanted = true): Promise<void> {
    const { windows, models } = this.store;
    const { last } = late?.phase === 'finished' ? await windows.of(late.run) : {};
    if (!late || !last) return;
    const isUseful = isWanted && isLive(plan) && isDeepStrictEqual(feedbackOf(plan), feedbackOf(late.plan));
    const isReleased =
      isUseful &&
      (await this.releaseLate(late, last, lease).catch((error) =>
        isHelperRefusal(error) ? false : Promise.reject(error),
      ));
    if (!isReleased) await windows.dropLate(late.run, lease);
    await this.board.refresh();
    await models.prune();
  }

  /** Gives devices what has been learned since the open round's model was made, if anything has. */
  async publish(): Promise<void> {
    const { windows, models, runs, liveRuns } = this.store;
    const { run, phase, model: before, liveFingerprint } = await this.board.refresh();
    const { last } = await windows.of(run);
    const model = phase === 'open' && last?.isUnpublished && (await models.load(before));
    if (!last || !model) return;
    const next = (await prepared(this.training, { model, memory: await runs.stored(run, 'memory') })).model;
    // Earlier SDKs wait for new coefficients. Without those, their gradients would ask for the same step again and again.
    const held = isDeepStrictEqual(coefficientsOf(model), coefficientsOf(next)) ? last.model : next.digest;
    // If the catalogue has changed meanwhile, the next pass tries again.
    await liveRuns.relist(run, before, liveFingerprint ?? NOTHING, next, held);
    await this.board.refresh();
    await models.prune();
  }

  private async releaseLate(late: Round, window: LiveWindow, lease: Lease): Promise<boolean> {
    const { windows } = this.store;
    if (window.state !== 'releasing') {
      // Before the helper is asked, so that the round's keys go even while it is away.
      await windows.freeze(window);
      const held = (await windows.of(late.run)).last?.reports ?? 0;
      const fewest = Math.max(1, held && (await this.closer.fewestReports(late)));
      if (held < fewest || ((await this.freeze(late, window))?.reports ?? 0) < fewest) return false;
      await windows.beginRelease(window, 'late', lease);
    }
    await this.release(late, lease);
    return true;
  }

  private async forward({ plan, planId, run, round }: Round, { number }: LiveWindow): Promise<void> {
    if (plan.trust === 'split') await this.closer.forwardUntil({ plan, planId, run, round, window: number }, Infinity);
  }
}

function sumOf({ trust, rounds: [terms] }: Plan, shards: PartialSum[]): PartialSum {
  return { ...totalOf(trust, terms, shards), modulus: modulusOf(terms) };
}

function coefficientsOf({ bytes }: StoredModel): unknown {
  return manifestIn(bytes)?.live?.coefficients;
}

function feedbackOf({ task }: Plan): unknown[] {
  return [task.feedback, task.scale];
}
