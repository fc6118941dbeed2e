import { isLive } from '@hushrec/shared/protocol';
import type { Aggregator } from '../aggregator.js';
import { DiskFullError } from '../disk-full.js';
import type { Current } from '../rounds/board.js';
import { isHelperRefusal } from '../rounds/refusal.js';
import { LATE, within } from './deadline.js';
import type { Problem } from './health-schema.js';
import type { Places } from './places.js';

/** A reading waits this long for the helper. A later answer counts in the next reading, and none for this long is a fault. */
const HELPER_MILLISECONDS = { waited: 500, silent: 3000 };

export function silentDatabase(error?: NodeJS.ErrnoException): Problem {
  const state = error
    ? `cannot read its database: ${error.message || error.code}.`
    : 'gets no answer from its database.';
  return {
    kind: 'stalled',
    severity: 'stops-visitors',
    what: `The server ${state} It can take no report, and the other figures here may be out of date.`,
    remedy:
      'Check that the database is up, that this server can reach it, and that no other program holds a lock on it. The server then goes on by itself.',
  };
}

/** Faults of the server's own that keep every report from counting. */
export class ServerFaults {
  private asking?: { since: number; answer: Promise<void> };
  /** How the helper's latest answer failed, if it did. */
  private helperError?: Error;

  constructor(
    private readonly aggregator: Aggregator,
    private readonly places: Places,
  ) {}

  async problems(current: Current): Promise<Problem[]> {
    const found = await Promise.all([this.writes(), this.helper(current), this.budget(current)]);
    return found.filter((problem) => problem !== undefined);
  }

  private async writes(): Promise<Problem | undefined> {
    const { writes, db } = this.aggregator.store.engine;
    const error: Error | undefined = await writes.confirm(db).then(undefined, (cause) => cause);
    if (!error) return undefined;
    const isFull = error instanceof DiskFullError;
    return {
      kind: 'disk-full',
      severity: 'stops-visitors',
      what: `No report can be stored. ${isFull ? error.message : `The database takes no writes: ${error.message}.`}`,
      remedy: `${isFull ? 'Make room on that disk' : 'Check that its disk has room and is not read-only'}. The server then goes on by itself, with no restart.`,
    };
  }

  /** A round calls the helper only when it has a sum to release, which may be days away, so the monitor asks too. */
  private async helper({ plan, phase }: Current): Promise<Problem | undefined> {
    const { helper } = this.aggregator.coordinator.training;
    if (!helper || plan.trust !== 'split' || phase !== 'open') return undefined;
    const { since, answer } = (this.asking ??= {
      since: performance.now(),
      answer: helper.api
        .check({ plan })
        .then(
          () => undefined,
          (error: Error) => error,
        )
        .then((error) => void ([this.helperError, this.asking] = [error, undefined])),
    });
    const isLate = (await within(HELPER_MILLISECONDS.waited, answer)) === LATE;
    const isSilent = isLate && performance.now() - since > HELPER_MILLISECONDS.silent;
    const error = isSilent ? new Error('The helper does not answer. Reports wait for it.') : this.helperError;
    if (!error) return undefined;
    if (isHelperRefusal(error))
      return {
        kind: 'helper-down',
        severity: 'stops-visitors',
        what: `No report of this round will count. ${error.message}`,
        remedy: "Agree on the settings with the helper's operator, and restart the server whose hushrec.json changes.",
      };
    return {
      kind: 'helper-down',
      what: `Nothing can be learned. ${error.message}`,
      remedy: `Ask the helper's operator to start it, and the server goes on by itself. If the helper has moved, correct ${this.places.setting('helperUrl')}, and restart the server.`,
    };
  }

  private async budget(current: Current): Promise<Problem | undefined> {
    const { accountBudget, kinds, store } = this.aggregator;
    if (!kinds.deployment.isContinuous || current.phase !== 'open' || !isLive(current.plan)) return undefined;
    // This is what an account that has spent nothing may add.
    if ((await accountBudget.allowance(current)).heaviest > 0) return undefined;
    const until = await accountBudget.heldUntil();
    const isRestored = ((await store.ledger.restoredAt()) ?? -Infinity) > accountBudget.since();
    const [cause, remedy] = isRestored
      ? ['all of it counts as spent after a restore', 'Wait until then. Visitors keep their shelves meanwhile.']
      : until === undefined
        ? [
            'it is less than the lightest report costs',
            `Raise ${this.places.setting('budget.epsilon')}, and restart the server.`,
          ]
        : [
            'earlier scheduled runs count against every account',
            `Wait until then or, to charge only the devices that took part, set ${this.places.setting('budget.carryOver')} to "devices", and restart the server.`,
          ];
    const held = until === undefined ? '' : ` That lasts until ${new Date(until).toISOString()}.`;
    const what = `No visitor has any privacy budget to report with, because ${cause}.${held}`;
    return { kind: 'budget-held', severity: 'stops-visitors', what, remedy };
  }
}
