import { isLiveRoundDue, native } from '@hushrec/aggregator';
import type { SignedStatus } from '@hushrec/client-sdk/internal';
import { type Agreed, catalogueFiles, type CatalogueItem } from '@hushrec/shared/catalogue';
import { type FileRef, toHex } from '@hushrec/shared/encoding';
import { seededBytes } from '@hushrec/shared/math';
import { filesIn, type LivePublished, type Published, publishedOf, readParts } from '@hushrec/shared/parameters';
import {
  type Addend,
  addNoise,
  DAY_MILLISECONDS,
  emptyTally,
  estimatesFrom,
  FULL_WEIGHT,
  Random,
  type RandomBytes,
} from '@hushrec/shared/privacy';
import {
  checkLiveSettings,
  type DeploymentSettings,
  estimatesByName,
  type Filed,
  FileStore,
  liveTaskOf,
  manifestFor,
  openLiveRound,
  type Plan,
} from '@hushrec/shared/protocol';
import { learnRound, type LiveMemory, type LiveTask, type Release, startMemory } from '@hushrec/shared/training';
import { withFastProducts } from '../kernels/products.js';
import { noiseOf } from '../seeded.js';
import { ROUND_RULE } from './deployment.js';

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
  /** The rounds that have been released. */
  rounds = 0;
  memory: LiveMemory;
  /** Gets each round's noisy means, before they are learned from. */
  onRelease?: (release: Release) => void;
  /** For studies: whether a query is released without its noise, to see what the noise costs. That is not private. */
  isNoiseless?: (query: string) => boolean;
  private revise?: (published: LivePublished) => LivePublished;
  private readonly store = new FileStore(native);
  private readonly task: LiveTask;
  private readonly seeds: RandomBytes;
  private readonly noise: Record<'leader' | 'helper', Random>;
  private parts?: Filed;
  private items: CatalogueItem[] = [];
  private openedAt = 0;
  private tally!: Float64Array;
  private totals = { reports: 0, weight: 0 };
  /** The latest revision of each report that can be revised. They are added up when the round closes. */
  private readonly revisions = new Map<string, Addend>();

  constructor(
    private readonly settings: DeploymentSettings,
    seed: number,
    now: number,
    items: CatalogueItem[],
    inherited?: Published,
  ) {
    this.task = liveTaskOf(settings);
    this.memory = startMemory(this.task, inherited);
    this.seeds = seededBytes(`${seed} plan`);
    this.noise = { leader: noiseOf(seed, 'leader'), helper: noiseOf(seed, 'helper') };
    this.open(now, items);
  }

  /** Closes the round if the server's own rule says so, or with `isForced` if it has any report. */
  advance(now: number, items: CatalogueItem[], isForced = false): void {
    const { reports } = this.totals;
    const weight = this.totals.weight / FULL_WEIGHT;
    const round = { run: this.rounds + 1, plan: this.status.plan };
    if (isForced ? reports > 0 : isLiveRoundDue(round, ROUND_RULE, { reports, weight }, now - this.openedAt))
      this.closeRound(now, items);
    else if (items !== this.items) this.relist(items);
  }

  /** Releases the open round, whatever it holds, and opens the next one on these items. */
  closeRound(now: number, items: CatalogueItem[]): void {
    const { reports, weight } = this.totals;
    const days = (now - this.openedAt) / DAY_MILLISECONDS;
    withFastProducts(() => this.release({ reports, weight: weight / FULL_WEIGHT, days }));
    withFastProducts(() => this.open(now, items));
  }

  /** For studies: changes this model and every later one before devices see it. Within a round, no rank may change. */
  reviseModels(revise: (published: LivePublished) => LivePublished): void {
    [this.revise, this.published] = [revise, revise(this.published)];
  }

  /** Takes a report, or a revision of one. */
  submit(reportId: Uint8Array, weight: number, add: Addend): void {
    const key = toHex(reportId);
    if (!this.revisions.has(key))
      this.totals = { reports: this.totals.reports + 1, weight: this.totals.weight + weight };
    if (this.settings.trust === 'local') add(this.tally);
    else this.revisions.set(key, add);
  }

  private release(totals: Omit<Release, 'estimates'>): void {
    const { plan } = this.status;
    const { trust, rounds } = plan;
    for (const add of this.revisions.values()) add(this.tally);
    const queries = rounds[0].queries.map((query, i) =>
      this.isNoiseless?.(this.published.live.queries[i]) ? { ...query, sigma: 0 } : query,
    );
    const round = { ...rounds[0], queries };
    // The helper's share and the leader's add up to the sum and the helper's noise.
    const tally = trust === 'split' ? addNoise(trust, round, this.tally, this.noise.helper) : this.tally;
    const noisy = addNoise(trust, round, tally, this.noise.leader);
    const estimates = estimatesByName(this.published, plan, estimatesFrom(trust, round, noisy, totals.weight));
    this.onRelease?.({ estimates, ...totals });
    this.memory = learnRound(this.task, this.memory, this.published, { estimates, ...totals });
    this.rounds++;
  }

  private open(now: number, items: CatalogueItem[]): void {
    const next = { seed: toHex(this.seeds(16)), createdAt: now, agreed: this.agreed() };
    const { memory, parts, plan } = openLiveRound(this.settings, this.memory, items, next, this.store, this.parts);
    [this.memory, this.openedAt, this.totals] = [memory, now, { reports: 0, weight: 0 }];
    this.tally = emptyTally(plan.trust, plan.rounds[0]);
    this.revisions.clear();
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
