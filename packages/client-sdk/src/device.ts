import type * as api from './api.js';
import { demand, idOf, idsOf, isRecord } from './input.js';
import { DEVICE_PLATFORM, type Platform } from './platform.js';
import { requestOf } from './ranking/request.js';
import type { Request } from './ranking/view.js';
import { Recorder } from './recorder.js';
import { exported, termsOf } from './sharing/consent.js';
import { budgetUnder, type Policy } from './sharing/policy.js';
import type { Visit } from './sharing/visit.js';
import { State, type Options } from './state.js';
import { Syncer, type OnLiveRound } from './syncer.js';

/** The recommender that apps hold. It hands each call to the part whose job it is. api.ts documents the methods. */
export class Device implements api.Recommender {
  /** Apps do not see it. The simulator plays the page's part with it. */
  readonly visit: Visit;
  private readonly recorder: Recorder;
  private readonly syncer: Syncer;

  private constructor(private readonly state: State) {
    this.visit = state.visit;
    this.recorder = new Recorder(state);
    this.syncer = new Syncer(state);
  }

  static async open(options: Options, policy: Policy, platform?: Partial<Platform>): Promise<Device> {
    const device = new Device(new State(options, policy, { ...DEVICE_PLATFORM, ...platform }));
    await device.state.load(true).catch(async (error) => {
      await device.close();
      throw error;
    });
    return device;
  }

  rate(item: api.ItemId, rating: number): Promise<void> {
    return this.recorder.rate(item, rating);
  }

  click(item: api.ItemId, count?: number): Promise<void> {
    return this.recorder.click(item, count);
  }

  track(item: api.ItemId, options?: api.TrackOptions): Promise<void> {
    return this.recorder.track(item, options);
  }

  importHistory(events: readonly api.PastEvent[]): Promise<void> {
    return this.recorder.importHistory(events);
  }

  shown(items: readonly api.ItemId[]): Promise<void> {
    return this.recorder.shown(items);
  }

  skip(item: api.ItemId): Promise<void> {
    return this.recorder.skip(item);
  }

  prefer(item: api.ItemId, other: api.ItemId): Promise<void> {
    return this.recorder.prefer(item, other);
  }

  remove(item: api.ItemId): Promise<void> {
    return this.recorder.remove(item);
  }

  forget(): Promise<void> {
    return this.recorder.forget();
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

  item(item: api.ItemId): api.Item | undefined {
    return this.state.view().item(idOf(item));
  }

  predict(item: api.ItemId): api.Prediction {
    return this.state.view().predict(idOf(item));
  }

  reasons(item: api.ItemId, { count = 3 }: { count?: number } = {}): string[] {
    return this.state.view().reasons(idOf(item), requestOf({ count }).count);
  }

  questions({ count = 1 }: { count?: number } = {}): string[] {
    return this.state.view().questions(requestOf({ count }).count);
  }

  pair(): string[] {
    return this.state.view().questions();
  }

  async setConsent(consent: boolean, options: api.ConsentOptions = {}): Promise<void> {
    demand(typeof consent === 'boolean', 'Consent', 'true or false', consent);
    // An app may pass this method as a callback, which is then given other arguments too.
    const { earlier } = isRecord(options) ? options : ({} as api.ConsentOptions);
    demand(earlier === undefined || typeof earlier === 'boolean', 'earlier', 'true or false', earlier);
    await this.state.setConsent(consent, earlier, () => consent && this.syncer.wake());
  }

  async persist(): Promise<boolean> {
    try {
      return await navigator.storage.persist();
    } catch {
      // Only a secure page has it.
      return false;
    }
  }

  sync({ signal }: { signal?: AbortSignal } = {}): Promise<api.SyncResult> {
    return this.syncer.sync(signal);
  }

  /** For the simulator, which decides itself when a live report leaves. */
  syncWith(onLiveRound: OnLiveRound): Promise<api.SyncResult> {
    return this.syncer.syncWith(onLiveRound);
  }

  startSync(options?: api.BackgroundOptions): () => void {
    return this.syncer.start(options);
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
    return {
      version: 1,
      history: JSON.parse(JSON.stringify(parts.history.entries().map((entry) => exported(entry, terms)))),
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

  private list(options?: api.RecommendOptions, by?: Request['by']): api.Recommendation[] {
    return this.state.view().list({ ...requestOf(options, this.state.eventTypes()), by });
  }
}
