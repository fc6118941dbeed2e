import type {
  BackgroundOptions,
  ConsentOptions,
  RankItem,
  RankOptions,
  Recommendation,
  RecommendOptions,
  Snapshot,
  SyncResult,
} from '../api.js';
import { resultsOf } from '../details.js';
import { HushrecError } from '../errors.js';
import type { Permission } from '../history.js';
import { isPageHidden, listen } from '../page.js';
import { NextPage } from '../sharing/next-page.js';
import { Connection, type EngineSource, PAGE_LEFT } from './connection.js';
import type { EngineMethods, Plain, WorkerOptions, WorkerRecommender } from './contract.js';
import { errorFrom, type Line } from './line.js';
import { type Call, isDecision, PendingDecisions } from './pending-decisions.js';
import { PendingEvents, usesOf } from './pending-events.js';

const PASSED_ON = 'rate click track importHistory importData shown skip prefer item predict reasons questions arm';
const DEFAULT_COUNT = 10;
/** A function cannot go to a worker, so `where` filters lists here that grow by this factor until enough items pass. */
const GROWTH = 8;

type Engine = Line<EngineMethods>;

/**
 * The page's side of a recommender that runs in a worker. The worker is ended whenever the page is left, and a page that
 * comes back from the browser's cache starts another, so nothing stale or frozen is ever in another tab's way.
 */
export class RecommenderProxy {
  private connection!: Connection;
  private engine!: Promise<Engine>;
  private snapshot: Snapshot = { hasModel: false, consent: false };
  private background?: BackgroundOptions;
  private syncs = 0;
  private readonly listeners = new Set<() => void>();
  private readonly decisions: PendingDecisions;
  private readonly events: PendingEvents;
  /** How many changes of consent and erasures are under way. */
  private changes = 0;
  private permission?: Permission;
  private readonly nextPage = new NextPage(Date.now);
  private readonly unwatch: () => void;
  private restart?: () => void;

  constructor(
    private readonly options: WorkerOptions,
    private readonly source: EngineSource,
  ) {
    const prefix = `hushrec:${options?.name ?? 'default'}:`;
    this.decisions = new PendingDecisions(`${prefix}decisions`, options?.store !== 'after-consent');
    this.events = new PendingEvents(`${prefix}history:unsaved`);
    this.engine = this.start();
    const tell = (event: 'visibilitychange' | 'online'): void =>
      void this.engine.then((engine) => engine.call('hear', event, isPageHidden())).catch(() => {});
    this.unwatch = listen({
      pagehide: () => this.leave(),
      pageshow: () => this.restart?.(),
      visibilitychange: () => {
        if (isPageHidden()) this.send(this.nextPage.isOwn);
        tell('visibilitychange');
      },
      online: () => tell('online'),
    });
  }

  /** Resolves when storage has been read. Calls that are made before then wait their turn. */
  async opened(): Promise<void> {
    await this.onEngine(async () => {}).catch((error) => {
      this.end();
      throw error;
    });
  }

  recommender(): WorkerRecommender {
    const passedOn = PASSED_ON.split(' ').map((method) => [method, (...args: unknown[]) => this.use(method, args)]);
    return {
      ...Object.fromEntries(passedOn),
      // An app may pass these as callbacks, which are then given an event that no message can carry.
      ...Object.fromEntries(['pair', 'budget', 'exportData'].map((method) => [method, () => this.use(method, [])])),
      forget: () => this.change('forget', []),
      remove: (item: unknown) => this.change('remove', [item]),
      setConsent: (consent: unknown, options?: ConsentOptions) =>
        this.change('setConsent', [consent, options?.constructor === Object ? options : {}]),
      recommend: (options?: RecommendOptions) => this.list('recommend', [], options),
      trending: (options?: RecommendOptions) => this.list('trending', [], options),
      similar: (items: unknown, options?: RecommendOptions) => this.list('similar', [items], options),
      rank: async (results: RankItem[], options?: RankOptions) => {
        // The app's objects stay here, since a message would copy them and cannot carry functions or elements.
        const [plain, own] = [resultsOf(results), [...results]];
        return ((await this.use('placesOf', [plain, options])) as number[]).map((place) => own[place]);
      },
      persist: async () => (await navigator.storage?.persist?.().catch(() => false)) ?? false,
      sync: (options?: { signal?: AbortSignal }) => this.sync(options?.signal),
      startSync: (options?: BackgroundOptions) => this.startSync(options),
      subscribe: (listener: () => void) => (this.listeners.add(listener), () => void this.listeners.delete(listener)),
      getSnapshot: () => this.snapshot,
      close: () => this.close(),
    };
  }

  private async start(): Promise<Engine> {
    this.connection = new Connection(this.options, {
      changed: (snapshot, permission) => {
        this.snapshot = revived(snapshot);
        this.permission = permission;
        if (this.changes === 0) this.events.permission = permission;
        if (permission.mayStore) this.decisions.allowStoring();
        for (const listener of this.listeners) queueMicrotask(listener);
      },
      // The worker is about to sync or send, and hears of another page's decision first.
      beforeRecall: (engine) => this.resume(engine, false),
    });
    const engine = await this.connection.open(this.source);
    this.resume(engine, true);
    return engine;
  }

  private resume(engine: Engine, isAtOnce: boolean): void {
    this.decisions.resume(({ method, args }) => engine.call('use', method, args), isAtOnce);
  }

  private send(isForOwnPage: boolean): void {
    if (!this.decisions.isWaiting) this.connection.outbox.send(isForOwnPage);
  }

  private leave(): void {
    if (this.restart) return;
    this.send(this.nextPage.isOwn);
    this.events.save();
    this.connection.end(PAGE_LEFT);
    this.engine = new Promise<void>((resolve) => (this.restart = resolve)).then(() => {
      this.restart = undefined;
      const engine = this.start();
      if (this.background) void this.tellBackground();
      return engine;
    });
    this.engine.catch(() => {});
  }

  /** What the page's departure cut short is done when it comes back. */
  private async onEngine<T>(work: (engine: Engine) => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await this.engine.then(work);
      } catch (error) {
        if (error !== PAGE_LEFT) throw error;
      }
    }
  }

  private use(method: string, args: unknown[]): Promise<unknown> {
    const call: Call = { method, args, time: Date.now() };
    const work = (engine: Engine): Promise<unknown> => engine.call('use', method, args);
    if (usesOf(call).length === 0) return this.onEngine(work);
    // An event must not count twice.
    const done = this.engine.then(work).catch((error) => error === PAGE_LEFT || Promise.reject(error));
    return this.events.during(call, done).then(() => undefined);
  }

  /** Consent is never given later than it was asked for, since another tab may have withdrawn it by then. */
  private change(method: string, args: unknown[]): Promise<unknown> {
    const call: Call = { method, args, time: Date.now() };
    const work = (): Promise<unknown> =>
      this.restart ? Promise.reject(PAGE_LEFT) : this.engine.then((engine) => engine.call('use', method, args));
    const isWithholding = isDecision(call);
    if (isWithholding) this.events.clear();
    if (isWithholding || !this.snapshot.consent) this.events.permission = undefined;
    this.changes++;
    const done = (isWithholding ? this.decisions.during(call, work) : work()).finally(() => {
      if (--this.changes === 0) this.events.permission = this.permission;
    });
    return this.connection.outbox.blockedDuring(done);
  }

  private async list(method: string, first: unknown[], options?: RecommendOptions): Promise<Recommendation[]> {
    const ask = (given?: object): Promise<Recommendation[]> =>
      this.use(method, [...first, given]) as Promise<Recommendation[]>;
    if (typeof options?.where !== 'function') return ask(options);
    const { where, count = DEFAULT_COUNT, ...rest } = options;
    for (let asked = count; ; asked *= GROWTH) {
      const list = await ask({ ...rest, count: asked });
      const kept = list.filter((item) => where(item));
      if (kept.length < count && list.length >= asked) continue;
      // A pinned item keeps its place, although items above it have gone.
      const placed = kept.filter(({ pinned }) => !pinned);
      for (const item of kept) if (item.pinned) placed.splice(list.indexOf(item), 0, item);
      return placed.slice(0, count);
    }
  }

  private sync(signal?: AbortSignal): Promise<SyncResult> {
    const id = ++this.syncs;
    return this.onEngine((engine) => {
      const abort = (): unknown => engine.call('abort', id).catch(() => {});
      const result = engine.call('sync', id);
      if (signal?.aborted) abort();
      signal?.addEventListener('abort', abort);
      return result.finally(() => signal?.removeEventListener('abort', abort));
    }).then(revived<SyncResult>);
  }

  private startSync({ signal, ...options }: BackgroundOptions = {}): () => void {
    const stop = (): void => {
      if (this.background !== options) return;
      this.send(false);
      this.background = undefined;
      void this.connection.outbox.blockedDuring(this.tellBackground());
    };
    this.background = signal?.aborted ? undefined : options;
    signal?.addEventListener('abort', stop);
    void this.tellBackground();
    return stop;
  }

  /** The caller has returned already, so a bad option is logged. */
  private async tellBackground(): Promise<void> {
    await this.engine
      .then((engine) => engine.call('syncInBackground', this.background))
      .catch((error: HushrecError) => error.code === 'invalid-input' && console.error(error));
  }

  private async close(): Promise<void> {
    const { outbox } = this.connection;
    if (this.background) this.send(false);
    this.background = undefined;
    await outbox.blockedDuring(this.use('close', [])).catch(() => {});
    this.end();
  }

  private end(): void {
    this.unwatch();
    this.nextPage.close();
    this.listeners.clear();
    this.connection.end(new HushrecError('closed', 'This recommender is closed. Create a new one.'));
  }
}

function revived<T>({ error, ...rest }: Plain<T>): T {
  return { ...rest, ...(error && { error: errorFrom(error) }) } as T;
}
