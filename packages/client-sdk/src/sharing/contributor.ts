import type { RandomBytes } from '@hushrec/shared/privacy';
import { newQueue } from '@hushrec/shared/queue';
import type { HistoryEntry, SentReport, SyncResult } from '../api.js';
import { HushrecError } from '../errors.js';
import type { History, Permission } from '../history.js';
import type { Models } from '../models.js';
import type { Platform } from '../platform.js';
import type { Home } from '../storage/home.js';
import type { ReservedSlot } from '../storage/reserved-slot.js';
import type { Timetable } from '../timetable.js';
import { correctTimes } from './clock-steps.js';
import { EVERYTHING, giveConsent, hasEverConsented, termsOf, withdrawConsent } from './consent.js';
import { chargeFor, dropLapsed, dropUnsent, emptyLedger, ledgerSlot, type Charge, type Ledger } from './ledger.js';
import { chargesInPeriod, type Policy } from './policy.js';
import type { Remote } from './remote.js';
import { SentLog } from './sent-log.js';
import { trustStatus, type SignedStatus } from './server-trust.js';
import { STORING } from './windows.js';

type Outcome = SyncResult['outcome'];

/** More characters than a charge and a second tab's can add to the ledger. */
const CHARGE_CHARACTERS = 4000;

export interface ContributorParts {
  policy: Policy;
  home: Home;
  history: History;
  models: Models;
  /** A scheduled deployment's catalogue, which travels as a model of its own. */
  catalogues: Models;
  remote: Remote;
  platform: Platform;
  timetable: Timetable;
  randomBytes?: RandomBytes;
}

/** What scheduled and live reports have in common: consent, the ledger, and the way to the history. */
export class Contributor {
  /** As last read or written. Decisions are made on the stored one, inside its transaction. */
  ledger: Ledger = emptyLedger();
  readonly log: SentLog;
  /** Set the moment that any tab withdraws consent, and until the stored ledger says so too. */
  isWithdrawing = false;
  /** Whether this page's latest report left empty because its draft ran out of time. No request may depend on it. */
  wasLate = false;

  private readonly consentInTurn = newQueue();
  private readonly slot: ReservedSlot<Ledger>;
  /** The ledger's count of erasures when the history was last read. */
  private erasuresRead?: number;

  constructor(private readonly parts: ContributorParts) {
    this.slot = ledgerSlot(parts.home);
    this.log = new SentLog(parts.home);
  }

  get hasConsent(): boolean {
    return this.ledger.consent && !this.isWithdrawing;
  }

  permission(ledger = this.ledger, isWithdrawing = this.isWithdrawing): Permission {
    const terms = termsOf(ledger);
    const mayStore = !this.parts.home.waitsForConsent || (ledger.consent && !isWithdrawing);
    return { ...terms, isWithdrawn: terms.isWithdrawn || (ledger.consent && isWithdrawing), mayStore };
  }

  /** Consent that cannot be read counts as withdrawn. */
  storedPermission(): Promise<Permission> {
    const { isWithdrawing } = this;
    const ledger = this.consentInTurn(() => this.slot.read());
    return ledger.then(
      (stored) => this.permission(stored, isWithdrawing),
      () => this.permission({ ...this.ledger, consent: true }, true),
    );
  }

  async load(): Promise<void> {
    try {
      this.adopt(await this.slot.read());
    } catch (error) {
      this.ledger = { ...emptyLedger(), lostAt: this.parts.platform.now() };
      throw error;
    }
  }

  async loadHistory(): Promise<void> {
    const { erasures } = this.ledger;
    await this.parts.history.load();
    this.erasuresRead = erasures;
  }

  /** Takes in other tabs' events, erasures and consent, as far as a fixed time allows. */
  refresh(): Promise<void> {
    return this.parts.timetable.during(STORING, () => this.loadHistory().then(() => this.load()));
  }

  /** A last look at consent and erasures before a report leaves, for tabs that cannot tell each other. */
  recheck(): Promise<void> {
    return this.parts.timetable.during(STORING, () => this.load());
  }

  /** What a report may be drafted from: nothing, if another tab has erased history that this one still holds. */
  sharedHistory(): HistoryEntry[] | undefined {
    return this.erasuresRead === this.ledger.erasures ? this.parts.history.shared(termsOf(this.ledger)) : undefined;
  }

  /**
   * Makes sure that a charge can be stored, and throws if not. Gives whether a report of this size can be kept with
   * it for a retry, which follows from public sizes alone.
   */
  async makeRoom(reportBytes = 0): Promise<boolean> {
    const { slot, parts } = this;
    const withReport = CHARGE_CHARACTERS + Math.ceil((4 * reportBytes) / 3);
    let room = slot.roomBeside(this.ledger);
    if (room < withReport) {
      await this.update((ledger) => {
        const counted = chargesInPeriod(parts.policy, ledger, parts.platform.now());
        dropLapsed(
          ledger,
          ledger.charges.filter((charge) => !counted.includes(charge)),
        );
      });
      room = slot.roomBeside(this.ledger);
    }
    if (room < CHARGE_CHARACTERS)
      throw new HushrecError(
        'budget-spent',
        "This device's record of spent budget is full. It will report again when older entries expire.",
      );
    const keepsReport = room >= withReport;
    await slot.reserve(this.ledger, keepsReport ? withReport : CHARGE_CHARACTERS);
    return keepsReport;
  }

  setConsent(consent: boolean, earlier?: boolean): Promise<void> {
    const { home, platform, history } = this.parts;
    const now = consent ? platform.now() : Math.max(platform.now(), history.latest);
    return this.consentInTurn(() => {
      home.isWritable ||= consent;
      return this.update((ledger) => {
        ledger.server ??= this.ledger.server;
        if (consent) giveConsent(ledger, now, earlier);
        else withdrawConsent(ledger, now);
      });
    });
  }

  async trust(status: SignedStatus): Promise<void> {
    await this.update((ledger) => {
      trustStatus(this.parts.policy, ledger, status, this.parts.platform.primitives);
      correctTimes(ledger, this.parts.policy, this.parts.platform.now());
      // That marks the ledger so that an earlier version, which would drop what has lapsed, does not write it.
      if (ledger.consent && this.parts.policy.lifetimeEpsilon) ledger.sharing ??= EVERYTHING;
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
      if (this.erasuresRead === ledger.erasures++) this.erasuresRead = ledger.erasures;
    }).finally(() => this.log.erase());
  }

  /** Drops what derives from the history and keeps every charge. */
  async forget(): Promise<void> {
    await this.noteErasure().catch(async (error: HushrecError) => {
      if (error.code !== 'storage-corrupt') throw error;
      await this.slot.write((this.ledger = { ...emptyLedger(), lostAt: this.parts.platform.now() }));
    });
  }

  /** Whether there is room for the log must change nothing else, so a failure is swallowed. */
  saveLog(): Promise<void> {
    return this.log.save(() => this.slot.read()).catch(() => {});
  }

  async sent(hasLeft: (charge: Charge) => boolean): Promise<SentReport[]> {
    await this.saveLog();
    const read = (): Promise<SentReport[]> =>
      this.log.read(this.ledger.charges.filter(hasLeft), this.parts.policy.delta);
    // A damaged log must not keep the user from exporting the history.
    return read().catch((error: HushrecError) => {
      if (error.code !== 'storage-corrupt') throw error;
      return this.log.erase().then(read);
    });
  }

  /** Why no report of any kind is due, if none is. Throws if the device could not keep a budget. */
  reasonNotToReport(status: SignedStatus): Outcome | undefined {
    if (!this.hasConsent) return 'no-consent';
    if (!status.round) return 'no-open-round';
    if (!this.parts.home.isSafeForBudget()) {
      throw new HushrecError(
        'no-storage',
        'This device cannot safely store how much budget it has spent, so it sends no reports. Allow this site to store data, or pass `storage`. On a page without Web Locks, that store needs an `update` method.',
      );
    }
    return undefined;
  }

  /** Before a first consent that storage waits for, nothing can be charged, and the change is made in memory only. */
  async update(change: (ledger: Ledger) => unknown): Promise<void> {
    const { home } = this.parts;
    if (!home.isWritable) await this.load();
    if (home.isWritable) this.adopt(await this.slot.update(change));
    else change(this.ledger);
  }

  private adopt(ledger: Ledger): void {
    // The key that was first seen is kept in memory until it can be stored.
    if (!this.parts.home.isWritable) ledger.server ??= this.ledger.server;
    this.ledger = ledger;
    this.parts.home.isWritable ||= hasEverConsented(ledger);
    if (!ledger.consent) this.isWithdrawing = false;
  }
}
