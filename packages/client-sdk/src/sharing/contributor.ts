import type { RandomBytes } from '../../../shared/privacy/random.js';
import { isAsked } from '../../../shared/privacy/terms.js';
import type { ReportContents, SentReport, SyncResult } from '../api.js';
import { HushrecError } from '../errors.js';
import type { History } from '../history.js';
import type { Models } from '../models.js';
import type { Platform } from '../platform.js';
import type { Home } from '../storage/home.js';
import type { Slot } from '../storage/slot.js';
import { chargeFor, dropUnsent, emptyLedger, ledgerSlot, type Charge, type Ledger } from './ledger.js';
import { checkBudget, checkPlan, type Policy } from './policy.js';
import { prepareReport } from './prepare.js';
import type { Remote } from './remote.js';
import { secretRandom } from './secret-random.js';
import { SentLog } from './sent-log.js';
import { trustStatus, type SignedStatus } from './server-trust.js';
import { fromBase64 } from '../storage/base64.js';

type Outcome = SyncResult['outcome'];

export interface ContributorParts {
  policy: Policy;
  home: Home;
  history: History;
  models: Models;
  remote: Remote;
  platform: Platform;
  randomBytes?: RandomBytes;
}

/** Decides whether a report may leave, charges for it, and only then sends it. */
export class Contributor {
  /** As last read or written. Decisions are made on the stored one, inside its transaction. */
  ledger: Ledger = emptyLedger();

  private readonly slot: Slot<Ledger>;
  private readonly log: SentLog;

  constructor(private readonly parts: ContributorParts) {
    this.slot = ledgerSlot(parts.home);
    this.log = new SentLog(parts.home);
  }

  async load(): Promise<void> {
    try {
      this.ledger = await this.slot.read();
    } catch (error) {
      this.ledger = { ...emptyLedger(), lostAt: this.parts.platform.now() };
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
      // A report for a round that has closed can never be delivered, and one for a helper no longer pinned must not be.
      const open = status.round ? chargeFor(ledger, status, status.round.index) : undefined;
      const { helperKey = open?.helperKey } = this.parts.policy;
      dropUnsent(ledger, open?.trust === 'split' && open.helperKey !== helperKey ? undefined : open);
    });
  }

  /** To be called after erasing any history. */
  async noteErasure(): Promise<void> {
    await this.update((ledger) => {
      dropUnsent(ledger);
      ledger.erasures++;
    }).finally(() => this.log.erase());
  }

  /** Keeps what a report held, unless history has been erased since it was drafted, be it while this is writing. */
  async logSent(charge: Charge, contents: ReportContents, erasures: number): Promise<void> {
    if (this.ledger.erasures !== erasures) return;
    await this.log.add(charge, contents);
    if ((await this.slot.read()).erasures !== erasures) await this.log.erase();
  }

  /** Drops what derives from the history and keeps every charge. */
  async forget(): Promise<void> {
    await this.noteErasure().catch(async (error: HushrecError) => {
      if (error.code !== 'storage-corrupt') throw error;
      await this.slot.write((this.ledger = { ...emptyLedger(), lostAt: this.parts.platform.now() }));
    });
  }

  sent(hasLeft: (charge: Charge) => boolean): Promise<SentReport[]> {
    return this.log.read(this.ledger.charges.filter(hasLeft), this.parts.policy.delta);
  }

  /** Why no report of any kind is due, if none is. Throws if the device could not keep a budget. */
  firstExcuse(status: SignedStatus): Outcome | undefined {
    if (!this.ledger.consent) return 'no-consent';
    if (!status.round) return 'no-open-round';
    if (!this.parts.home.isSafeForBudget) {
      throw new HushrecError(
        'no-storage',
        'There is no safe place for the budget, so nothing is contributed. Pass `storage`; on a page without Web Locks, one with `update`.',
      );
    }
    return undefined;
  }

  /** Answers the open round of a scheduled plan. */
  async answer(status: SignedStatus, signal?: AbortSignal): Promise<Outcome> {
    const firstExcuse = this.firstExcuse(status);
    if (firstExcuse || !status.round) return firstExcuse as Outcome;
    const { index } = status.round;
    const random = secretRandom(this.parts.randomBytes);
    if (this.ledger.lot?.planId !== status.planId) {
      const lot = { planId: status.planId, value: random.uniform() };
      await this.update((ledger) => (ledger.lot = ledger.lot?.planId === lot.planId ? ledger.lot : lot));
    }
    const excuse = this.excuse(this.ledger, status, index);
    if (excuse && !chargeFor(this.ledger, status, index)?.unsent) return excuse;

    const headers = await this.parts.remote.headers(signal);
    const { erasures } = this.ledger;
    const model = excuse ? undefined : await this.parts.models.borrow(status.round.model, signal);
    const prepared = model && (await prepareReport(status, index, model, this.parts, random));
    this.parts.remote.demandWanted(signal);
    // Another tab may have answered, or withdrawn consent, while this one was working.
    let lateExcuse: Outcome | undefined;
    await this.update((ledger) => {
      lateExcuse = this.excuse(ledger, status, index);
      if (prepared && !lateExcuse && ledger.erasures === erasures) ledger.charges.push(prepared.charge);
    });
    const unsent = chargeFor(this.ledger, status, index)?.unsent;
    if (!unsent) return lateExcuse ?? this.answer(status, signal);
    return this.deliver(status, index, headers, signal).finally(async () => {
      if (prepared?.charge.unsent === unsent) await this.logSent(prepared.charge, prepared.contents, erasures);
    });
  }

  /** Sends the round's stored report. If this fails the charge stands, since the bytes may have been seen. */
  async deliver(
    status: SignedStatus,
    round: number,
    headers: Record<string, string>,
    signal?: AbortSignal,
  ): Promise<Outcome> {
    const unsent = chargeFor(this.ledger, status, round)?.unsent;
    if (!unsent) return 'already-answered';
    await this.parts.remote.send(fromBase64(unsent), headers, signal);
    await this.update((ledger) =>
      Object.assign(chargeFor(ledger, status, round) ?? {}, { delivered: true, unsent: undefined }),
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
    checkPlan(this.parts.policy, status, round);
    if (answered.includes(round) || (status.plan.once && answered.length > 0)) return 'already-answered';
    checkBudget(this.parts.policy, ledger, status.plan, round, this.parts.platform.now());
    return isAsked(status.plan, round, ledger.lot?.value ?? 1, answered.length > 0) ? undefined : 'not-asked';
  }

  async update(change: (ledger: Ledger) => unknown): Promise<void> {
    this.ledger = await this.slot.update(change);
  }
}
