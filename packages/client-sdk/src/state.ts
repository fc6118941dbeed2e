import { type Published, publishedOf } from '@hushrec/shared/parameters';
import type { RecommenderOptions, Snapshot } from './api.js';
import type { LoadedModel } from './download.js';
import { HushrecError } from './errors.js';
import { History } from './history.js';
import { demand, idsOf, isRecord, originsOf } from './input.js';
import { eventWeightsOf, Models } from './models.js';
import type { Platform } from './platform.js';
import { View } from './ranking/view.js';
import { Contributor, type ContributorParts } from './sharing/contributor.js';
import type { Policy } from './sharing/policy.js';
import { Remote } from './sharing/remote.js';
import { Visit } from './sharing/visit.js';
import { openHome } from './storage/home.js';
import type { News, TabListener } from './storage/tabs.js';
import { Timetable } from './timetable.js';
import * as windows from './sharing/windows.js';

export type Options = Omit<RecommenderOptions, 'privacy'>;

/** What one recommender holds in memory, as loaded from storage, and who is told when it changes. */
export class State {
  readonly parts: ContributorParts;
  readonly contributor: Contributor;
  readonly visit: Visit;
  readonly listeners = new Set<() => void>();
  /** The problem of the latest sync, or damage found in storage. */
  error?: HushrecError;
  isClosed = false;

  private readonly warned = new Set<string>();
  private readonly fallbackItems: string[];
  private readonly decay: number;
  private readonly links?: string[];
  private latestView?: View;
  private joined?: { of: (LoadedModel | undefined)[]; published: Published };
  private latestSnapshot?: Snapshot;

  /** With a `storageFault`, the storage in `options` is memory that stands in for the app's. */
  constructor(
    options: Options,
    policy: Policy,
    platform: Platform,
    readonly storageFault?: HushrecError,
  ) {
    this.fallbackItems = idsOf('fallbackItems', options.fallbackItems ?? []);
    const { halfLifeEvents = Infinity, randomBytes, store = 'always', links, section } = options;
    demand(section === undefined || typeof section === 'string', 'section', 'a string', section);
    demand(store === 'always' || store === 'after-consent', 'store', '"always" or "after-consent"', store);
    this.links = links === undefined ? undefined : originsOf(links);
    demand(halfLifeEvents >= 1, 'halfLifeEvents', 'at least 1', halfLifeEvents);
    this.decay = 0.5 ** (1 / halfLifeEvents);
    // Under `central` the server reads the report itself, so its timing and its absence have nothing left to hide.
    const isPadded = platform.isPadded && policy.trust !== 'central';
    const listener: TabListener = {
      onChange: () => this.load(),
      onNews: (news) => void this.hear(news).catch(() => {}),
    };
    const home = openHome(options, isPadded, listener, platform.pageStore);
    if (storageFault) home.isSafeForBudget = () => false;
    const timetable = new Timetable(isPadded);
    const remote = new Remote(options.url.replace(/\/+$/, ''), options.token, options.fetch, timetable);
    const history = new History(home, platform.now, {
      known: () => this.contributor.permission(),
      stored: () => this.contributor.storedPermission(),
    });
    const models = new Models('model', home, remote, platform.primitives, platform.models, section);
    const catalogues = new Models('catalogue', home, remote, platform.primitives);
    this.parts = { policy, home, history, models, catalogues, remote, platform, timetable, randomBytes };
    this.contributor = new Contributor(this.parts);
    this.visit = new Visit(this.parts, this.contributor);
  }

  /** Damage is reported and the rest is used, so that the app can still reach forget(). */
  async load(isOpening = false): Promise<void> {
    if (this.isClosed) return;
    const { contributor } = this;
    const { models, catalogues, timetable, history } = this.parts;
    const noteDamage = (error: HushrecError): void => {
      if (error.code !== 'storage-corrupt') throw error;
      this.error = error;
    };
    const loadLedger = async (): Promise<void> => {
      await contributor.load();
      if (!contributor.hasConsent) await this.visit.giveBack();
      // Before there is any history. If there is no room, the first report says so.
      if (isOpening) await Promise.all([contributor.makeRoom(), this.visit.reserve()]).catch(() => {});
    };
    await loadLedger().catch(noteDamage);
    for (const kept of [models, catalogues]) await kept.load().catch(noteDamage);
    if (isOpening) void timetable.hold(windows.OPENING + this.cacheWindow);
    await Promise.all([
      contributor.loadHistory(),
      ...[models, catalogues].map((kept) => kept.loadLarge().catch(noteDamage)),
    ]);
    this.error ??= history.damage;
    this.announce();
  }

  /** `onStored` comes before the events that were kept in memory are stored, since that takes a time that depends on them. */
  async setConsent(consent: boolean, earlier: boolean | undefined, onStored: () => void): Promise<void> {
    const { home } = this.parts;
    this.demandOpen();
    const [wasWritable, wasStoring] = [home.isWritable, this.contributor.permission().mayStore];
    // Before anything is stored, which takes time and can fail.
    home.tellOthers({ consent });
    const stopping = this.hearConsent(consent);
    await this.write(async () => {
      await Promise.all([this.contributor.setConsent(consent, earlier), stopping]);
      onStored();
      if (!consent) await this.visit.catchUp();
      else if (!wasWritable) await this.load(true);
      else if (!wasStoring) await Promise.all([this.parts.timetable.hold(windows.STORING), this.load()]);
    });
  }

  private async hear(news: News): Promise<void> {
    if ('erased' in news) this.visit.answer?.standby?.recall(false).catch(() => {});
    if ('erased' in news) return this.parts.history.hearErasure(news.erased);
    await this.hearConsent(news.consent);
    if (!news.consent && !this.isClosed) this.publish();
  }

  /** A withdrawal stops this page at once. Giving consent takes effect only when it is stored. */
  private async hearConsent(consent: boolean): Promise<void> {
    this.contributor.isWithdrawing = !consent;
    // A ticket that cannot be given back stays charged.
    if (!consent) await this.visit.giveBack().catch(() => {});
  }

  /** Enough to read whatever the caches may hold, and more than enough to rank with it. */
  get cacheWindow(): number {
    const { models, catalogues } = this.parts;
    return windows.loadingModel(models.doubtfulBytes + catalogues.doubtfulBytes);
  }

  view(): View {
    const { parts, fallbackItems, decay, links } = this;
    const [model, apart] = [parts.models.current, parts.catalogues.current];
    // A new model is used at once, though subscribers hear of it only when its sync has ended.
    if (!this.joined || this.joined.of[0] !== model || this.joined.of[1] !== apart) {
      const published =
        model?.published ??
        publishedOf({ factors: model?.parts.factors, catalogue: apart?.parts.catalogue, rules: apart?.parts.rules });
      [this.latestView, this.joined] = [undefined, { of: [model, apart], published }];
    }
    const { published } = this.joined;
    const settings = {
      published,
      eventWeights: eventWeightsOf(parts),
      fallbackItems,
      decay,
      links,
      now: parts.platform.now,
    };
    return (this.latestView ??= new View(parts.history.entries(), settings));
  }

  /** Unknown before the first sync. An event from then is kept whatever its type, and weighed later. */
  eventTypes(): string[] | undefined {
    return this.parts.models.current && eventWeightsOf(this.parts).map(([type]) => type);
  }

  snapshot(): Snapshot {
    const model = this.parts.models.current?.parts;
    return (this.latestSnapshot ??= {
      hasModel: Boolean(model?.factors?.rounds || model?.live),
      consent: this.contributor.hasConsent,
      error: this.error ?? this.storageFault,
      ...(this.contributor.wasLate && { late: true }),
    });
  }

  /** Runs a change to storage, and tells everyone whether or not it got to its end. */
  async write<T>(change: () => Promise<T>): Promise<T> {
    this.demandOpen();
    try {
      return await change();
    } finally {
      this.publish();
    }
  }

  /** Tells other tabs and this one's subscribers. */
  publish(update?: (view: View) => boolean): void {
    this.parts.home.tellOthers();
    this.announce(update);
  }

  /** The view is built again, unless `update` says that it has brought it up to date. */
  announce(update?: (view: View) => boolean): void {
    this.latestSnapshot = undefined;
    if (this.latestView && !update?.(this.latestView)) this.latestView = undefined;
    // A listener that throws must not make a stored change look failed.
    for (const listener of this.listeners) void Promise.resolve().then(listener);
  }

  /** Earlier versions ignored a misspelt option, so it cannot be an error now. Gives the options back. */
  noteUnknown<T>(method: string, options: T, known: string): T {
    for (const name of isRecord(options) ? Object.keys(options as object) : []) {
      if (known.split(', ').includes(name) || this.warned.has(name)) continue;
      this.warned.add(name);
      console.warn(`Hushrec: ${method} has no option "${name}", so it is ignored. Its options are ${known}.`);
    }
    return options;
  }

  demandOpen(): void {
    if (this.isClosed) throw new HushrecError('closed', 'This recommender is closed. Create a new one.');
  }
}
