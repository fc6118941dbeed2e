import type { Lease } from '../../store/engine.js';
import type { Store } from '../../store/store.js';
import type { LiveWindow, RoundWindows } from '../../store/windows.js';
import type { Current } from '../board.js';
import { type Closer, tooFew } from '../closer.js';
import type { RoundRule } from '../training.js';
import { isLiveRoundDue, isWindowDue, quietMilliseconds } from './closing-rule.js';
import type { WindowRelease } from './window-release.js';

/** Decides when a live round's windows close and are released. It holds nothing that is not in the store. */
export class WindowSchedule {
  constructor(
    private readonly store: Store,
    private readonly closer: Closer,
    private readonly release: WindowRelease,
    private readonly rule: RoundRule,
  ) {}

  /** Does whatever is due, and gives what holds the round up. Most passes take no lease. */
  async advance(seen: Current): Promise<string | undefined> {
    const windows = await this.store.windows.of(seen.run);
    const { last, closed } = windows;
    if (!last?.isUnpublished && !(closed ? this.isQuiet(closed) : await this.isOpenDue(seen, windows)))
      return undefined;
    let objection: string | undefined;
    await this.closer.alone(seen.run, async (current, lease) => {
      await this.release.publish();
      const before = await this.store.windows.of(current.run);
      if (!before.closed && (await this.isOpenDue(current, before))) objection = await this.close(current, before);
      const { closed: waiting } = await this.store.windows.of(current.run);
      if (waiting && this.isQuiet(waiting)) objection = await this.finish(current, waiting, lease);
    });
    return objection;
  }

  /** Releases all that the round holds without waiting for quiet, or finishes an end that has begun. */
  async end({ run }: Current): Promise<string | undefined> {
    let objection: string | undefined;
    await this.closer.alone(run, async (current, lease) => {
      const { closed: earlier } = await this.store.windows.of(run);
      if (earlier) await this.finish(current, earlier, lease, current.phase === 'closing');
      const windows = await this.store.windows.of(run);
      if (windows.closing.stage === 'late') return;
      objection = await this.close(current, windows);
      const { closed } = await this.store.windows.of(run);
      if (closed) objection = await this.finish(current, closed, lease, true);
    });
    return objection;
  }

  /** A late window is dropped at once unless it `isWanted`. */
  async advanceLate({ run, late }: Current, isWanted: boolean): Promise<void> {
    if (late?.phase !== 'finished' || (isWanted && late.state === 'open' && !this.hasCome(late.dueAt))) return;
    await this.closer.alone(run, async (current, lease) => {
      if (current.late?.run === late.run) await this.release.endLate(current, lease, isWanted);
    });
  }

  /** A window that the helper would not release waits for more reports. */
  private async close(current: Current, { last }: RoundWindows): Promise<string | undefined> {
    const { windows, accounts } = this.store;
    if (!last) return undefined;
    const fewest = await this.closer.fewestReports(current);
    if (last.reports < fewest) return tooFew(fewest);
    await windows.close(last, ((await accounts.latestChargeAt()) ?? 0) + quietMilliseconds(current.plan, this.rule));
    return undefined;
  }

  /** Releases the closed window or, if that is not worth its noise, makes it part of the next. */
  private async finish(
    current: Current,
    closed: LiveWindow,
    lease: Lease,
    isEnd?: boolean,
  ): Promise<string | undefined> {
    const { windows } = this.store;
    await this.release.endLate(current, lease);
    if (closed.state !== 'releasing') {
      const fewest = await this.closer.fewestReports(current);
      const frozen = await this.release.freeze(current, closed);
      if (!frozen) return undefined;
      const after = await windows.of(current.run);
      const ends = isEnd ?? (await this.isRoundDue(current, after));
      // Only the round's end can release the sums that earlier windows have left.
      const isEmpty = frozen.reports === 0 && (!ends || after.closing.window === 0);
      const isWhole = this.rule.minReports !== undefined;
      if (current.phase === 'open' && (isEmpty || frozen.reports < fewest || (isWhole && !ends))) {
        await this.release.passOn(current, frozen, lease);
        return frozen.reports < fewest ? tooFew(fewest) : undefined;
      }
      await windows.beginRelease(frozen, ends ? 'end' : 'within', lease);
    }
    await this.release.release(current, lease);
    return undefined;
  }

  private async isOpenDue(current: Current, windows: RoundWindows): Promise<boolean> {
    const { last, closing } = windows;
    if (!last || closing.stage === 'late') return false;
    const open = { ...last, index: closing.window, ageMilliseconds: this.store.engine.now() - last.openedAt };
    return isWindowDue(current.plan, this.rule, open) || this.isRoundDue(current, windows);
  }

  private async isRoundDue(current: Current, { closed, closing }: RoundWindows): Promise<boolean> {
    const { liveReports, engine } = this.store;
    const totals = await liveReports.totals(current.run);
    return isLiveRoundDue(
      current,
      this.rule,
      totals,
      engine.now() - current.openedAt,
      closing.window + (closed ? 1 : 0),
    );
  }

  private isQuiet({ state, dueAt }: LiveWindow): boolean {
    return state !== 'closed' || this.hasCome(dueAt);
  }

  private hasCome(time: number | null): boolean {
    return time !== null && this.store.engine.now() >= time;
  }
}
