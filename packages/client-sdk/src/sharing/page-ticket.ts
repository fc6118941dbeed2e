import type { ReservedSlot } from '../storage/reserved-slot.js';
import type { Contributor, ContributorParts } from './contributor.js';
import { type Departure, departureSlot, enterDeparture } from './departure.js';
import { type Charge, isUnused, NOBODY } from './ledger.js';
import type { Held } from './live-draft.js';

/** The ticket that this page holds in a live round. `LiveAnswer` pays for it and sends its report. */
export class PageTicket {
  /** Whether the last report failed to arrive, so that another is due even from a hidden page. */
  isOwed = false;
  held?: Held;
  /** Given up for good when the page sends or hands on, so a ticket under this name is one that was never used. */
  holder?: string;
  /** The ticket last claimed, from the moment of the claim and so before it is durable. Letting go of it unsets this. */
  claim?: Departure;
  readonly slot: ReservedSlot<Departure | null>;
  readonly handOver: ReservedSlot<Departure | null>;

  constructor(
    protected readonly parts: ContributorParts,
    protected readonly contributor: Contributor,
  ) {
    this.slot = departureSlot(parts.home, 'departure');
    this.handOver = departureSlot(parts.home, 'departure:unused');
  }

  get isHeld(): boolean {
    return this.held !== undefined;
  }

  get isLocal(): boolean {
    return this.held?.charge.trust === 'local';
  }

  /** Whether nothing can have left under this charge. */
  isUnused(charge: Charge): boolean {
    return isUnused(charge, this.holder ?? NOBODY);
  }

  /** Nothing more leaves until the next sync. An unused ticket is left for that, be it another page's. */
  handOn(): void {
    const { claim, holder } = this;
    this.held = this.holder = this.claim = undefined;
    if (claim && claim.holder === holder) this.handOver.writeNow(claim);
  }

  /** For when consent is withdrawn. The last page to give an unused ticket back has it refunded. */
  async giveBack(): Promise<void> {
    const { claim, holder } = this;
    this.isOwed = false;
    this.handOn();
    // Tabs that let go together write over each other's departure.
    if (claim && claim.holder === holder) await this.enter(claim);
  }

  /** To be called after the ledger has noted an erasure of history, of which a departure may hold some. */
  async erase(): Promise<void> {
    await this.catchUp();
    await this.slot.read().catch(() => this.slot.write(null));
  }

  async reserve(): Promise<void> {
    for (const slot of [this.slot, this.handOver]) await slot.read().then(() => slot.reserve());
  }

  /** Enters what a page that has closed left behind. */
  async catchUp(): Promise<void> {
    for (const slot of [this.slot, this.handOver]) {
      const departure = await slot.read().catch(() => null);
      if (departure) await this.enter(departure, undefined, slot);
    }
  }

  async enter(departure: Departure, answer?: Charge['status'], from?: ReservedSlot<Departure | null>): Promise<void> {
    await this.contributor.update((ledger) => enterDeparture(ledger, departure, answer));
    await from?.write(null);
  }
}
