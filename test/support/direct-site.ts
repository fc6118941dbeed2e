import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { wholeModelOf } from '@hushrec/shared/compat';
import { pack, unpack } from '@hushrec/shared/encoding';
import { hashText, publicUniform, seededBytes } from '@hushrec/shared/math';
import type { Published } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS, FULL_WEIGHT, Random } from '@hushrec/shared/privacy';
import { type DeploymentSettings, REPORT_ID_BYTES } from '@hushrec/shared/protocol';
import { Ranker, select, type SIGNALS, type TimedEvents } from '@hushrec/shared/ranking';
import { sendReport } from '@hushrec/simulator/internal/replay/direct-device.js';
import { DirectServer } from '@hushrec/simulator/internal/replay/direct-server.js';

export const CLICKS: DeploymentSettings = {
  feedback: 'clicks',
  scale: { low: 0, high: 1 },
  trust: 'central',
  epsilon: 4,
  delta: 1e-5,
  recipe: 'auto',
};

export const itemsOf = (count: number, first = 0): CatalogueItem[] =>
  Array.from({ length: count }, (_, i) => ({ id: `i${first + i}` }));

/** The items of a visit a week ago, which has been reported, and of this one. */
export interface Visitor {
  earlier?: string[];
  now: string[];
}

export function eventsOf({ catalogue, factors }: Published, { earlier = [], now }: Visitor): TimedEvents {
  const old = [...new Set(earlier)].filter((item) => !now.includes(item));
  const items = [...old, ...new Set(now)];
  const isRepeat = (item: string) => earlier.includes(item) && now.includes(item);
  return {
    numbers: Int32Array.from(items, catalogue.numberOf),
    keys: Uint32Array.from(items, hashText),
    values: Float64Array.from(items, () => factors.scale.high),
    ages: Float64Array.from(items, (_, i) => (i < old.length ? 7 : 0)),
    visits: Float64Array.from(items, (item) => (isRepeat(item) ? 2 : 1)),
    earlierAges: Float64Array.from(items, (item) => (isRepeat(item) ? 7 : Infinity)),
    firstNew: old.length,
  };
}

/** The replay's server, visited by a test's own visitors. Their reports have full weight. */
export class Site {
  readonly random = publicUniform('site');
  readonly server: DirectServer;
  private readonly devices = new Random(seededBytes('devices'), 2 ** 16);
  private now = 0;

  /** A catalogue that is assigned here is published when the next round opens. */
  constructor(
    public catalogue: CatalogueItem[],
    settings = CLICKS,
    inherited?: Published,
  ) {
    this.server = new DirectServer(settings, 1, this.now, catalogue, inherited);
  }

  get published() {
    return this.server.published;
  }

  get queries() {
    return this.server.status.plan.rounds[0].queries;
  }

  /** The declared weight that the open round waits for. */
  get enough(): number {
    return this.server.status.plan.enough!;
  }

  /** The one file that earlier SDKs get. */
  get model() {
    return wholeModelOf(this.published);
  }

  /** A whole number below `count`. */
  pick(count: number): number {
    return Math.floor(this.random() * count);
  }

  relist(catalogue: CatalogueItem[]): void {
    this.server.advance(this.now, (this.catalogue = catalogue));
  }

  report(visitor: Visitor, reportId = this.devices.bytes(REPORT_ID_BYTES)): void {
    const site = { server: this.server, skipped: ['quality' as const] };
    sendReport(site, eventsOf(this.published, visitor), reportId, FULL_WEIGHT, this.devices);
  }

  /** Rounds of a day each, unless `days` says otherwise. The memory goes through its stored form between them. */
  play(rounds: number, reports: number, visitor: () => Visitor, days = 1): this {
    for (let round = 0; round < rounds; round++) {
      for (let report = 0; report < reports; report++) this.report(visitor());
      this.server.memory = unpack(pack(this.server.memory));
      this.server.closeRound((this.now += days * DAY_MILLISECONDS), this.catalogue);
    }
    return this;
  }

  /** The best items that the visitor has not used. */
  list(count: number, visitor: Visitor = { now: [] }): string[] {
    const { published } = this;
    const events = eventsOf(published, visitor);
    const admits = (_: string, number: number) => !events.numbers.includes(number);
    return select(published, new Ranker(published, events).scores(), { count, admits }).map(({ item }) => item);
  }

  coefficientOf(signal: keyof typeof SIGNALS): number {
    return this.published.live.coefficients[signal];
  }
}
