import base64 from 'base64-js';
import { roundEvents } from '../../../shared/privacy/cost.js';
import type { Random, RandomBytes } from '../../../shared/privacy/random.js';
import { isAsked } from '../../../shared/privacy/terms.js';
import { concat, fromHex } from '../../../shared/protocol/bytes.js';
import { seal } from '../../../shared/protocol/crypto.js';
import { encodeHeader } from '../../../shared/protocol/report.js';
import { HushrecError } from '../errors.js';
import { eventsOf, type History } from '../history.js';
import type { Models } from '../models.js';
import type { Platform } from '../platform.js';
import type { Slot } from '../storage/slot.js';
import { draftReport } from './draft.js';
import { dropUnsent, emptyLedger, type Charge, type Ledger } from './ledger.js';
import { checkBudget, checkPlan, type Policy } from './policy.js';
import type { Remote } from './remote.js';
import { secretRandom } from './secret-random.js';
import { trustStatus, type SignedStatus } from './server-trust.js';

export type Outcome = 'contributed' | 'no-consent' | 'no-open-round' | 'not-asked' | 'already-answered';

export interface ContributorParts {
  policy: Policy;
  slot: Slot<Ledger>;
  history: History;
  models: Models;
  remote: Remote;
  platform: Platform;
  randomBytes?: RandomBytes;
  /** False when the ledger would vanish with the process, or two tabs could overwrite each other's charges. */
  durable: boolean;
}

/** Decides whether a report may leave, charges for it, and only then sends it. */
export class Contributor {
  /** As last read or written. Decisions are made on the stored one, inside its transaction. */
  ledger: Ledger = emptyLedger();

  constructor(private readonly parts: ContributorParts) {}

  async load(): Promise<void> {
    try {
      this.ledger = await this.parts.slot.read();
    } catch (error) {
      this.ledger = { ...emptyLedger(), lostAt: Date.now() };
      throw error;
    }
  }

  async setConsent(consent: boolean): Promise<void> {
    await this.update((ledger) => {
      ledger.consent = consent;
      if (!consent) dropUnsent(ledger);
    });
  }

  async trust(status: SignedStatus): Promise<void> {
    await this.update((ledger) => {
      trustStatus(this.parts.policy, ledger, status, this.parts.platform.primitives);
      // A report for a round that has closed can never be delivered.
      dropUnsent(ledger, status.round ? chargeFor(ledger, status, status.round.index) : undefined);
    });
  }

  /** To be called after erasing any history. */
  noteErasure(): Promise<void> {
    return this.update((ledger) => {
      dropUnsent(ledger);
      ledger.erasures++;
    });
  }

  /** Drops what derives from the history and keeps every charge. */
  async forget(): Promise<void> {
    await this.noteErasure().catch(async (error: HushrecError) => {
      if (error.code !== 'storage-corrupt') throw error;
      await this.parts.slot.write((this.ledger = { ...emptyLedger(), lostAt: Date.now() }));
    });
  }

  async answer(status: SignedStatus, signal?: AbortSignal): Promise<Outcome> {
    if (!this.ledger.consent) return 'no-consent';
    if (!status.round) return 'no-open-round';
    if (!this.parts.durable) {
      throw new HushrecError(
        'no-storage',
        'There is no safe place for the budget, so nothing is contributed. Pass `storage`; on a page without Web Locks, one with `update`.',
      );
    }
    const { index } = status.round;
    const random = secretRandom(this.parts.randomBytes);
    if (this.ledger.lot?.planId !== status.planId) {
      const lot = { planId: status.planId, value: random.uniform() };
      await this.update((ledger) => (ledger.lot = ledger.lot?.planId === lot.planId ? ledger.lot : lot));
    }
    const excuse = this.excuse(this.ledger, status, index);
    if (excuse && !chargeFor(this.ledger, status, index)?.unsent) return excuse;

    const headers = await this.parts.remote.headers();
    const { erasures } = this.ledger;
    const charge = excuse ? undefined : await this.prepare(status, status.round, random, signal);
    // Another tab may have answered, or withdrawn consent, while this one was working.
    let lateExcuse: Outcome | undefined;
    await this.update((ledger) => {
      lateExcuse = this.excuse(ledger, status, index);
      if (lateExcuse || !charge || ledger.erasures !== erasures) return;
      ledger.charges.push(charge);
    });
    const unsent = chargeFor(this.ledger, status, index)?.unsent;
    if (!unsent) return lateExcuse ?? this.answer(status, signal);
    // If this fails the charge stands, since the bytes may have been seen, and the next sync sends them again.
    await this.parts.remote.send(base64.toByteArray(unsent), headers, signal);
    await this.update((ledger) =>
      Object.assign(chargeFor(ledger, status, index) ?? {}, { delivered: true, unsent: undefined }),
    );
    return 'contributed';
  }

  /** Why no new report is due, if none is. Throws if the policy forbids one. */
  private excuse(ledger: Ledger, status: SignedStatus, round: number): Outcome | undefined {
    if (!ledger.consent) return 'no-consent';
    const answered = ledger.charges.filter(({ planId }) => planId === status.planId).map((charge) => charge.round);
    if (answered.some((earlier) => earlier > round)) {
      throw new HushrecError('replayed-round', 'The server reopened a round that this device is already past.');
    }
    // Checked before a retry too: the app may have tightened its policy since the report was made.
    checkPlan(this.parts.policy, status.plan, round);
    if (answered.includes(round) || (status.plan.once && answered.length > 0)) return 'already-answered';
    checkBudget(this.parts.policy, ledger, status.plan, round);
    return isAsked(status.plan, round, ledger.lot?.value ?? 1, answered.length > 0) ? undefined : 'not-asked';
  }

  private async prepare(
    status: SignedStatus,
    open: { index: number; model: string },
    random: Random,
    signal?: AbortSignal,
  ): Promise<Charge> {
    const { plan, planId } = status;
    const round = open.index;
    const { model, rowOf } = await this.parts.models.borrow(open.model, signal);
    const started = Date.now();
    await this.parts.history.load();
    const events = eventsOf(this.parts.history.entries(), model.feedback, rowOf);
    const { reportId, payload } = draftReport(plan, round, model, events, random);
    const header = encodeHeader({ planId, round, reportId });
    const report = concat(
      header,
      seal(payload, header, fromHex(status.sealingKey), random, this.parts.platform.primitives),
    );
    // Under `central` the server sees the contribution itself, so there is nothing for a delay to hide.
    const beat = plan.trust === 'central' ? 0 : this.parts.platform.beatMilliseconds;
    if (beat > 0) await new Promise((resolve) => setTimeout(resolve, beat - (Math.abs(Date.now() - started) % beat)));
    return {
      time: Date.now(),
      planId,
      round,
      step: plan.rounds[round].step,
      trust: plan.trust,
      bytes: report.length,
      events: roundEvents(plan.trust, plan.rounds[round]),
      delivered: false,
      unsent: base64.fromByteArray(report),
    };
  }

  private async update(change: (ledger: Ledger) => unknown): Promise<void> {
    this.ledger = await this.parts.slot.update(change);
  }
}

function chargeFor(ledger: Ledger, { planId }: SignedStatus, round: number): Charge | undefined {
  return ledger.charges.find((charge) => charge.planId === planId && charge.round === round);
}
