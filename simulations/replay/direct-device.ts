import {
  type Charge,
  claimTicket,
  emptyLedger,
  enterDeparture,
  type Entry,
  giveConsent,
  type ItemId,
  newHolder,
  type Policy,
  type Prediction,
  type Recommendation,
  type RecommendOptions,
  reportedUntil,
  requestOf,
  shardsOf,
  sharedEntries,
  type SignedStatus,
  termsOf,
  timeAfter,
  timedEventsOf,
  type TrackOptions,
  underTerms,
  type Use,
  used,
  View,
  withdrawConsent,
} from '@hushrec/client-sdk/internal';
import { type FileRef, fromHex } from '@hushrec/shared/encoding';
import { DEFAULT_EVENT_WEIGHTS } from '@hushrec/shared/parameters';
import {
  type Addend,
  addGrid,
  checkPayload,
  encodePayload,
  FULL_WEIGHT,
  mergeTally,
  Random,
  sumsIn,
  toGrid,
} from '@hushrec/shared/privacy';
import { provenCells } from '@hushrec/shared/proof';
import { contributeLive, type QueryName, unaskedQueries } from '@hushrec/shared/queries';
import type { TimedEvents } from '@hushrec/shared/ranking';
import type { DeviceClock, Player } from './deployment.js';
import { DirectServer } from './direct-server.js';

/** With one device for each account, the device's own ledger is never less strict than the server's. */
const ALLOWANCE = { heaviest: FULL_WEIGHT, reports: 0, answered: false };

/** What all of a replay's devices have in common. */
export interface Site {
  server: DirectServer;
  policy: Policy;
  /** Queries that are answered as by an empty history, since nothing is learned from them. */
  skipped: QueryName[];
}

/** Answers the open round from these events, at a weight that has been paid for. False if it came too late to count. */
export function sendReport(
  { server, skipped }: Pick<Site, 'server' | 'skipped'>,
  events: TimedEvents,
  reportId: Uint8Array,
  weight: number,
  random: Random,
  ...times: [now?: number, age?: number]
): boolean {
  const { published } = server;
  const { trust, rounds } = server.status.plan;
  const unasked = unaskedQueries(published.live, trust, rounds[0], reportId);
  const contributions = contributeLive(published, rounds[0].queries, events, [...skipped, ...unasked]);
  return server.submit(reportId, weight, addendOf(trust, rounds[0], contributions, reportId, random, weight), ...times);
}

/** What a report adds to the round's sum, after the trust mode has clipped it, and rounded or randomised it. */
function addendOf(...report: Required<Parameters<typeof encodePayload>>): Addend {
  const [trust, round, contributions, reportId, , weight] = report;
  if (trust === 'local') return checkPayload(trust, round, encodePayload(...report), reportId, weight) as Addend;
  if (round.proof) {
    // A proof rounds the cells to a coarser grid, which does change the sum.
    const payload = encodePayload(...report);
    return (tally) => mergeTally(tally, provenCells(round, payload, weight));
  }
  // Writing the grid as bytes and reading it back would change nothing.
  const grids = contributions.map((given, i) =>
    given.rows.length > 0 ? toGrid(round.queries[i], given, weight) : undefined,
  );
  return (tally) => sumsIn(trust, round, tally).forEach((sum, i) => grids[i] && addGrid(grids[i], sum));
}

/** A device without its storage, sealing and requests. The SDK's own functions keep its history and its ledger. */
export class DirectDevice implements Player, DeviceClock {
  now = 0;
  readonly ledger = emptyLedger();
  /** The model that it fetched last. */
  files: FileRef[] = [];
  /** Oldest first. */
  private readonly entries = new Map<string, Entry>();
  private latest = 0;
  private view?: View;

  constructor(private readonly site: Site) {}

  /** The model or the time may have changed since it was last open. */
  open(now: number, hasConsent: boolean): void {
    [this.now, this.view] = [now, undefined];
    if (hasConsent === this.ledger.consent) return;
    if (hasConsent) giveConsent(this.ledger, now);
    else withdrawConsent(this.ledger, Math.max(now, this.latest));
  }

  /** A view holds a model and a score for every item, which an absent device must not keep alive. */
  close(): void {
    this.view = undefined;
  }

  async rate(item: ItemId, rating: number): Promise<void> {
    this.record({ item: String(item), time: this.nextTime(), rating });
  }

  async click(item: ItemId, clicks = 1): Promise<void> {
    this.record({ item: String(item), time: this.nextTime(), clicks });
  }

  async track(item: ItemId, { type, count = 1 }: TrackOptions = {}): Promise<void> {
    this.record({
      item: String(item),
      time: this.nextTime(),
      clicks: count,
      events: type === undefined ? undefined : [[type, count]],
    });
  }

  recommend(options?: RecommendOptions): Recommendation[] {
    return this.viewNow().list(requestOf(options));
  }

  predict(item: ItemId): Prediction {
    return this.viewNow().predict(String(item));
  }

  /** Pays for the open round if it has not yet, and sends its report or a revision. Gives the charge if it did. */
  report(now: number, random: Random): Charge | undefined {
    const { ledger, site } = this;
    const { status, published } = site.server;
    if (!ledger.consent) return undefined;
    const applicant = {
      policy: site.policy,
      status: status as unknown as SignedStatus,
      holder: newHolder(random),
      now,
    };
    const charge = claimTicket(ledger, applicant, ALLOWANCE, random);
    if (!charge?.ticket) return undefined;

    const { report, weight, since, revision } = charge.ticket;
    const entries = sharedEntries(shardsOf([...this.entries.values()]), termsOf(ledger));
    const events = timedEventsOf(entries, published, published.eventWeights ?? DEFAULT_EVENT_WEIGHTS, now, since);
    const isTaken = sendReport(site, events, fromHex(report), weight, random, now, now - (charge.openedAt ?? now));
    const sent = { revision: revision + 1, until: reportedUntil(entries, now), erasures: 0 };
    enterDeparture(ledger, { report, holder: applicant.holder, sent }, isTaken ? 'delivered' : 'refused');
    return isTaken ? charge : undefined;
  }

  private nextTime(): number {
    return (this.latest = timeAfter(this.latest, this.now));
  }

  private record(use: Use): void {
    const { item } = use;
    const entry = underTerms(termsOf(this.ledger), (old) => used(old, use))(this.entries.get(item)) as Entry;
    this.entries.delete(item);
    this.entries.set(item, entry);
    this.view = undefined;
  }

  private viewNow(): View {
    const { published } = this.site.server;
    const eventWeights = published.eventWeights ?? DEFAULT_EVENT_WEIGHTS;
    const settings = { published, eventWeights, fallbackItems: [], decay: 1, now: () => this.now };
    return (this.view ??= new View([...this.entries.values()], settings));
  }
}
