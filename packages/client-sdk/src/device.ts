import type * as api from './api.js';
import { type Result, resultsOf } from './details.js';
import type { HushrecError } from './errors.js';
import { demand, idOf, idsOf, isRecord, shelfOf } from './input.js';
import { DEVICE_PLATFORM, type Platform } from './platform.js';
import { rankRequestOf } from './ranking/rank-request.js';
import { LIST_OPTIONS, requestOf } from './ranking/request.js';
import type { Request } from './ranking/view.js';
import { Recorder } from './recorder.js';
import { exported, shareableOf, termsOf } from './sharing/consent.js';
import { budgetUnder, type Policy } from './sharing/policy.js';
import type { Visit } from './sharing/visit.js';
import { countsBySource } from './sources.js';
import { State, type Options } from './state.js';
import { memoryStorage } from './storage/storage.js';
import { Syncer, type OnLiveRound } from './syncer.js';

/** The recommender that apps hold. It hands each call to the part whose job it is. api.ts documents the methods. */
export class Device implements api.Recommender {
  /** Apps do not see it. The simulator plays the page's part with it. */
  readonly visit: Visit;
  private readonly recorder: Recorder;
  private readonly syncer: Syncer;

  private constructor(
    /** Apps do not see it either. The React hooks tell from it when to rank again. */
    readonly state: State,
    private readonly openStored?: () => Promise<Device>,
  ) {
    this.visit = state.visit;
    this.recorder = new Recorder(state);
    this.syncer = new Syncer(state);
  }

  /** If the storage cannot be read, memory stands in for it. The device then recommends, and does not contribute. */
  static async open(options: Options, policy: Policy, platform?: Partial<Platform>): Promise<Device> {
    const openOn = async (storage = options.storage, fault?: HushrecError): Promise<Device> => {
      const state = new State({ ...options, storage }, policy, { ...DEVICE_PLATFORM, ...platform }, fault);
      const device = new Device(state, fault && openOn);
      await state.load(true).catch(async (error) => {
        await device.close();
        throw error;
      });
      return device;
    };
    return openOn().catch((error: HushrecError) => {
      if (error.code !== 'storage-blocked') throw error;
      return openOn(memoryStorage(), error);
    });
  }

  rate(item: api.ItemId, rating: number): Promise<void> {
    return this.recorder.rate(item, rating);
  }

  click(item: api.ItemId, count?: number | api.TrackOptions): Promise<void> {
    return this.recorder.click(item, count);
  }

  track(item: api.ItemId, options?: api.TrackOptions): Promise<void> {
    return this.recorder.track(item, options);
  }

  importHistory(events: readonly api.PastEvent[]): Promise<void> {
    return this.recorder.importHistory(events);
  }

  importData(data: api.ExportedData): Promise<void> {
    return this.recorder.importData(data);
  }

  shown(items: readonly api.ItemId[], options?: { shelf?: string }): Promise<void> {
    return this.recorder.shown(items, options);
  }

  skip(item: api.ItemId): Promise<void> {
    return this.recorder.skip(item);
  }

  prefer(item: api.ItemId, other: api.ItemId): Promise<void> {
    return this.recorder.prefer(item, other);
  }

  remove(item: api.ItemId): Promise<void> {
    return this.recorder.remove(item).then(() => this.inStorageToo((stored) => stored.remove(item)));
  }

  forget(): Promise<void> {
    return this.recorder.forget().then(() => this.inStorageToo((stored) => stored.forget()));
  }

  recommend(options?: api.RecommendOptions): api.Recommendation[] {
    return this.list(options);
  }

  similar(items: api.ItemId | readonly api.ItemId[], options?: api.RecommendOptions): api.Recommendation[] {
    return this.list(options, Array.isArray(items) ? idsOf('items', items) : [idOf(items as api.ItemId)]);
  }

  trending(options?: api.RecommendOptions): api.Recommendation[] {
    return this.list(options, 'trend');
  }

  rank<T extends api.ItemId | api.RankItem>(results: readonly T[], options?: api.RankOptions): T[] {
    return this.placesOf(resultsOf(results), options).map((place) => results[place]);
  }

  /** For a worker, which gets only what ranking needs of the page's objects. */
  placesOf(results: Result[], options?: api.RankOptions): number[] {
    return this.state.view().rank(results, rankRequestOf(options));
  }

  item(item: api.ItemId): api.Item | undefined {
    return this.state.view().item(idOf(item));
  }

  predict(item: api.ItemId): api.Prediction {
    return this.state.view().predict(idOf(item));
  }

  reasons(item: api.ItemId, options: { count?: number } = {}): string[] {
    const { count = 3 } = this.state.noteUnknown('reasons', options, 'count');
    return this.state.view().reasons(idOf(item), requestOf({ count }).count);
  }

  questions(options: { count?: number } = {}): string[] {
    const { count = 1 } = this.state.noteUnknown('questions', options, 'count');
    return this.state.view().questions(requestOf({ count }).count);
  }

  pair(): string[] {
    return this.state.view().questions();
  }

  arm(shelf: string): string | undefined {
    return this.recorder.arms.nameOn(shelfOf(shelf));
  }

  async setConsent(consent: boolean, options: api.ConsentOptions = {}): Promise<void> {
    demand(typeof consent === 'boolean', 'Consent', 'true or false', consent);
    // An app may pass this method as a callback, which is then given other arguments too.
    const { earlier } = isRecord(options)
      ? this.state.noteUnknown('setConsent', options, 'earlier')
      : ({} as api.ConsentOptions);
    demand(earlier === undefined || typeof earlier === 'boolean', 'earlier', 'true or false', earlier);
    await this.state.setConsent(consent, earlier, () => consent && this.syncer.wake());
    if (!consent) await this.inStorageToo((stored) => stored.setConsent(false));
  }

  async persist(): Promise<boolean> {
    try {
      return await navigator.storage.persist();
    } catch {
      // Only a secure page has it.
      return false;
    }
  }

  sync(options: { signal?: AbortSignal } = {}): Promise<api.SyncResult> {
    return this.syncer.sync(this.state.noteUnknown('sync', options, 'signal').signal);
  }

  /** For the simulator, which decides itself when a live report leaves. */
  syncWith(onLiveRound: OnLiveRound): Promise<api.SyncResult> {
    return this.syncer.syncWith(onLiveRound);
  }

  startSync(options?: api.BackgroundOptions): () => void {
    return this.syncer.start(this.state.noteUnknown('startSync', options, 'intervalSeconds, signal, socket'));
  }

  // Arrow functions, because React takes them without their object.
  subscribe = (listener: () => void): (() => void) => {
    this.state.listeners.add(listener);
    return () => void this.state.listeners.delete(listener);
  };

  getSnapshot = (): api.Snapshot => this.state.snapshot();

  budget(): api.Budget {
    const { parts, contributor } = this.state;
    return budgetUnder(parts.policy, contributor.ledger, parts.platform.now());
  }

  async exportData(): Promise<api.ExportedData> {
    const { parts, contributor, visit } = this.state;
    this.state.demandOpen();
    await this.syncer.tidyInTurn(() => contributor.load());
    await contributor.loadHistory();
    await visit.catchUp();
    const terms = termsOf(contributor.ledger);
    const entries = parts.history.entries();
    const clicked = entries.filter(({ clicks }) => clicks !== undefined);
    const shelves = parts.history.shelfLog().map((entry): api.ShelfRecord => ({
      ...entry.onShelf,
      item: entry.item || undefined,
      time: entry.time,
      shareable: shareableOf(entry, terms) !== undefined,
    }));
    const held = {
      history: entries.map((entry) => exported(entry, terms)),
      sources: Object.fromEntries(clicked.map((entry) => [entry.item, countsBySource(entry)])),
      ...(shelves.length > 0 && { shelves }),
    };
    return {
      version: 1,
      ...(JSON.parse(JSON.stringify(held)) as typeof held),
      consent: contributor.hasConsent,
      budget: this.budget(),
      sent: await contributor.sent((charge) => !visit.isUnused(charge)),
    };
  }

  async close(): Promise<void> {
    const { state } = this;
    state.isClosed = true;
    state.listeners.clear();
    await this.syncer.close();
    state.parts.home.close();
  }

  /** Storage that failed when this opened may still hold a history and a consent, unless the browser denies it outright. */
  private async inStorageToo(erase: (stored: Device) => Promise<void>): Promise<void> {
    if (!this.openStored || /SecurityError|denied|insecure/i.test(String(this.state.storageFault?.cause))) return;
    const stored = await this.openStored();
    await erase(stored).finally(() => stored.close());
  }

  /** For `createRecommender`, whose options the simulator adds to. */
  noteUnknownOptions(options: api.RecommenderOptions): this {
    this.state.noteUnknown(
      'createRecommender',
      options,
      'url, privacy, token, storage, store, links, section, fallbackItems, halfLifeEvents, name, randomBytes, fetch',
    );
    this.state.noteUnknown(
      'privacy',
      options.privacy,
      'trust, maxEpsilon, lifetimeEpsilon, delta, periodDays, serverKey, helperKey',
    );
    return this;
  }

  private list(options?: api.RecommendOptions, by?: Request['by']): api.Recommendation[] {
    this.state.noteUnknown('A shelf', options, LIST_OPTIONS);
    return this.state.view().list({ ...requestOf(options, this.state.eventTypes()), by });
  }
}
