import {
  isLiveRoundDue,
  isSelection,
  isWindowDue,
  lateMilliseconds,
  LONGEST_WAIT_MILLISECONDS,
  native,
  quietMilliseconds,
  Selector,
} from '@hushrec/aggregator';
import type { SignedStatus } from '@hushrec/client-sdk/internal';
import { type Agreed, catalogueFiles, type CatalogueItem } from '@hushrec/shared/catalogue';
import { type FileRef, toHex } from '@hushrec/shared/encoding';
import { seededBytes } from '@hushrec/shared/math';
import {
  type CountedShelf,
  filesIn,
  type LivePublished,
  type Published,
  publishedOf,
  readParts,
} from '@hushrec/shared/parameters';
import { type Addend, addNoise, DAY_MILLISECONDS, emptyTally, Random, type RandomBytes } from '@hushrec/shared/privacy';
import {
  checkLiveSettings,
  type DeploymentSettings,
  type Closing,
  divideTally,
  learnRelease,
  refreshLiveRound,
  releasedAt,
  type Filed,
  FileStore,
  liveTaskOf,
  manifestFor,
  openLiveRound,
  type Plan,
} from '@hushrec/shared/protocol';
import { type LiveMemory, type LiveTask, type Release, startMemory } from '@hushrec/shared/training';
import { withFastProducts } from '../kernels/products.js';
import { noiseOf } from '../seeded.js';
import { ROUND_RULE } from './deployment.js';
import { inFullReports, Window } from './direct-window.js';

/** What devices are told. They read only the plan and its id. */
type Told = Pick<SignedStatus, 'plan' | 'planId'> & { bytes: number };

/** A status without its plan and manifest: three digests, two keys and a signature in hex, and their names. */
const STATUS_BYTES = 650;

/**
 * A live server's rounds without its database, keys and routes. It draws the same seeds and the same noise as the full
 * server does in a simulation, so the two publish the same models.
 */
export class DirectServer {
  published!: LivePublished;
  status!: Told;
  /** The files of `published`. */
  files!: FileRef[];
  /** How many rounds have ended, and how many windows have been released. */
  rounds = 0;
  releases = 0;
  memory: LiveMemory;
  /** Gets each window's noisy means. */
  onRelease?: (release: Release) => void;
  /** For studies: whether a query is released without its noise, to see what the noise costs. That is not private. */
  isNoiseless?: (query: string) => boolean;
  /** For studies: false gives pairs no budget from the next round on. */
  asksPairs?: boolean;
  /** For studies: the shelves that are counted from the next round on. */
  shelves?: CountedShelf[];
  private revise?: (published: LivePublished) => LivePublished;
  private readonly store = new FileStore(native);
  private readonly task: LiveTask;
  private readonly selector: Selector;
  private readonly seeds: RandomBytes;
  private readonly noise: Record<'leader' | 'helper', Random>;
  private parts?: Filed;
  private items: CatalogueItem[] = [];
  private openedAt = 0;
  private latestAt = 0;
  private totals = { reports: 0, weight: 0 };
  /** The window that takes reports, the one that waits to be quiet, and the last one of the round before. */
  private window!: Window;
  private closed?: { window: Window; closedAt: number; quietAt: number };
  private late?: { window: Window; plan: Plan; published: LivePublished; until: number };
  private readonly windowOf = new Map<string, Window>();
  /** What earlier windows have left of the queries that are not released yet. */
  private waiting!: Float64Array;

  constructor(
    private readonly settings: DeploymentSettings,
    seed: number,
    now: number,
    items: CatalogueItem[],
    inherited?: Published,
  ) {
    this.task = liveTaskOf(settings);
    this.selector = new Selector(settings);
    this.memory = startMemory(this.task, inherited);
    this.seeds = seededBytes(`${seed} plan`);
    this.noise = { leader: noiseOf(seed, 'leader'), helper: noiseOf(seed, 'helper') };
    this.open(now, items);
  }

  /** Does what the server's own rules say is due. With `isForced`, it ends a round that has any report. */
  advance(now: number, items: CatalogueItem[], isForced = false): void {
    const { plan } = this.status;
    if (isForced && this.totals.reports > 0) return this.closeRound(now, items);
    if (this.late && now >= this.late.until) this.releaseLate();
    const isRoundDue = (): boolean =>
      isLiveRoundDue(
        { run: this.rounds + 1, plan },
        ROUND_RULE,
        inFullReports(this.totals),
        now - this.openedAt,
        this.window.index,
      );
    const { index, openedAt } = this.window;
    const open = { ...inFullReports(this.window), index, ageMilliseconds: now - openedAt };
    if (!this.closed && (isRoundDue() || isWindowDue(plan, ROUND_RULE, open))) {
      this.closed = {
        window: this.window,
        closedAt: now,
        quietAt: this.latestAt + quietMilliseconds(plan, ROUND_RULE),
      };
      this.window = new Window(index + 1, now);
    }
    if (this.closed && now >= this.closed.quietAt) {
      if (isRoundDue()) return this.endRound(now, items);
      this.releaseLate();
      this.releaseClosed('within');
      this.refresh();
    }
    const held = this.selector.select(items, this.memory);
    if (held !== this.items) this.relist(held);
  }

  /** Releases all that the open round holds, and opens the next one on these items. */
  closeRound(now: number, items: CatalogueItem[]): void {
    this.releaseLate();
    if (this.closed) this.releaseClosed('within');
    this.closed = { window: this.window, closedAt: now, quietAt: now };
    this.window = new Window(this.window.index + 1, now);
    this.endRound(now, items);
  }

  /** For studies: changes this model and every later one before devices see it. Within a round, no rank may change. */
  reviseModels(revise: (published: LivePublished) => LivePublished): void {
    [this.revise, this.published] = [revise, revise(this.published)];
  }

  /** Takes a report, or a revision of one that comes `age` milliseconds after its ticket was taken. */
  submit(reportId: Uint8Array, weight: number, add: Addend, now = this.latestAt, age = 0): boolean {
    const [key, { window, totals }] = [toHex(reportId), this];
    const earlier = this.windowOf.get(key);
    if (earlier && earlier !== window && earlier !== this.closed?.window) return false;
    if (!earlier) this.totals = { reports: totals.reports + 1, weight: totals.weight + weight };
    const target = earlier && age >= LONGEST_WAIT_MILLISECONDS ? earlier : window;
    earlier?.remove(key, weight);
    target.add(key, weight, add);
    this.windowOf.set(key, target);
    this.latestAt = now;
    return true;
  }

  private endRound(now: number, items: CatalogueItem[]): void {
    const { window, published, status } = this;
    this.releaseLate();
    this.releaseClosed('end');
    this.rounds++;
    withFastProducts(() => this.open(now, items));
    this.late = { window, published, plan: status.plan, until: now + lateMilliseconds(status.plan) };
  }

  private releaseClosed(stage: Closing['stage']): void {
    const { window, closedAt } = this.closed as NonNullable<DirectServer['closed']>;
    const days = (closedAt - window.openedAt) / DAY_MILLISECONDS;
    this.waiting = this.release(window, stage, days, this.status.plan, this.published, this.waiting);
    this.closed = undefined;
  }

  private releaseLate(): void {
    const { late } = this;
    this.late = undefined;
    if (!late || late.window.reports === 0) return;
    this.release(late.window, 'late', 0, late.plan, late.published, emptyTally(late.plan.trust, late.plan.rounds[0]));
    this.refresh();
  }

  /** Gives the sums that wait for a later window. */
  private release(
    window: Window,
    stage: Closing['stage'],
    days: number,
    plan: Plan,
    published: LivePublished,
    tally: Float64Array,
  ): Float64Array {
    const { trust, rounds } = plan;
    const closing = { window: window.index, stage };
    const released = releasedAt(plan, closing);
    const { due, waiting } = divideTally(plan, window.addTo(tally), released);
    const queries = rounds[0].queries.map((query, i) =>
      this.isNoiseless?.(published.live.queries[i]) ? { ...query, sigma: 0 } : query,
    );
    const round = { ...rounds[0], queries };
    // The helper's share and the leader's add up to the sum and the helper's noise.
    const sum = trust === 'split' ? addNoise(trust, round, due, this.noise.helper, released) : due;
    const noisy = addNoise(trust, round, sum, this.noise.leader, released);
    const facts = { ...closing, ...inFullReports(window), days, noisy };
    const { memory, release } = withFastProducts(() =>
      learnRelease(this.task, this.memory, published, { ...plan, rounds: [round] }, facts),
    );
    this.onRelease?.(release);
    this.memory = memory;
    this.releases++;
    return waiting;
  }

  private refresh(): void {
    const parts = refreshLiveRound(this.settings, this.memory, this.store, this.parts as Filed);
    this.publish(parts, this.items, this.status.plan);
  }

  private open(now: number, all: CatalogueItem[]): void {
    const items = this.selector.select(all, this.memory);
    const terms = { asksPairs: this.asksPairs, shelves: this.shelves, isSelection: isSelection(items) };
    const next = { seed: toHex(this.seeds(16)), createdAt: now, agreed: this.agreed(), ...terms };
    const { memory, parts, plan } = openLiveRound(this.settings, this.memory, items, next, this.store, this.parts);
    [this.memory, this.openedAt, this.totals] = [memory, now, { reports: 0, weight: 0 }];
    [this.window, this.waiting] = [new Window(0, now), emptyTally(plan.trust, plan.rounds[0])];
    this.windowOf.clear();
    this.publish(parts, items, plan);
  }

  private relist(items: CatalogueItem[]): void {
    const { parts, settings, store } = this;
    checkLiveSettings(settings, items.length);
    const catalogue = catalogueFiles(items, store.save, parts?.catalogue, true, this.agreed());
    const manifest = manifestFor(settings, { ...parts?.manifest, catalogue });
    this.publish(readParts(manifest, store, parts) as Filed, items, this.status.plan);
  }

  private agreed(): Agreed | undefined {
    return this.parts && { catalogue: this.parts.catalogue, items: this.items };
  }

  private publish(parts: Filed, items: CatalogueItem[], plan: Plan): void {
    [this.parts, this.items, this.files] = [parts, items, filesIn(parts.manifest)];
    const published = publishedOf(parts) as LivePublished;
    this.published = this.revise?.(published) ?? published;
    this.status = { plan, planId: plan.seed, bytes: STATUS_BYTES + JSON.stringify([plan, parts.manifest]).length };
    for (const digest of this.store.keys())
      if (!this.files.some((file) => file.digest === digest)) this.store.delete(digest);
  }
}
