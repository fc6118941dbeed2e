import { statedDelta } from '../../shared/privacy/cost.js';
import type {
  Budget,
  ItemId,
  Prediction,
  Recommendation,
  Recommender,
  RecommenderOptions,
  RecommendOptions,
  SyncResult,
} from './api.js';
import { asError, type HushrecError } from './errors.js';
import { History } from './history.js';
import { demand, idOf, idsOf, isPositive } from './input.js';
import { Models } from './models.js';
import { DEVICE_PLATFORM, type Platform } from './platform.js';
import { viewOf, type View } from './ranking/view.js';
import { Contributor } from './sharing/contributor.js';
import { ledgerSlot } from './sharing/ledger.js';
import { spentUnder, type Policy } from './sharing/policy.js';
import { Remote } from './sharing/remote.js';
import { readStatus } from './sharing/server-trust.js';
import { canLock } from './storage/lock.js';
import { memoryStorage } from './storage/storage.js';

const MAX_STATUS_BYTES = 2 ** 18;

export class Device implements Recommender {
  private readonly history: History;
  private readonly models: Models;
  private readonly remote: Remote;
  private readonly contributor: Contributor;
  private view?: View;

  private constructor(
    options: Omit<RecommenderOptions, 'privacy'>,
    private readonly policy: Policy,
    private readonly platform: Platform,
  ) {
    const storage = options.storage ?? memoryStorage();
    const prefix = `hushrec:${options.name ?? 'default'}:`;
    this.remote = new Remote(options.url.replace(/\/+$/, ''), options.token, options.fetch);
    this.history = new History(storage, prefix);
    this.models = new Models(storage, prefix, this.remote, platform.primitives);
    this.contributor = new Contributor({
      policy,
      slot: ledgerSlot(storage, prefix),
      history: this.history,
      models: this.models,
      remote: this.remote,
      platform,
      randomBytes: options.randomBytes,
      durable: options.storage !== undefined && canLock(options.storage),
    });
  }

  static async open(
    options: Omit<RecommenderOptions, 'privacy'>,
    policy: Policy,
    platform = DEVICE_PLATFORM,
  ): Promise<Device> {
    const device = new Device(options, policy, platform);
    const tolerateDamage = (error: HushrecError): void => {
      if (error.code !== 'storage-corrupt') throw error;
    };
    await device.history.load();
    await Promise.all([device.models.load().catch(tolerateDamage), device.contributor.load().catch(tolerateDamage)]);
    return device;
  }

  async rate(item: ItemId, rating: number): Promise<void> {
    const model = this.models.current?.model;
    const scale = model?.feedback === 'ratings' ? model.scale : undefined;
    const onScale = Number.isFinite(rating) && !(scale && (rating < scale.low || rating > scale.high));
    demand(onScale, 'A rating', scale ? `a number from ${scale.low} to ${scale.high}` : 'a number', rating);
    await this.history.change(idOf(item), (old) => ({ ...old, rating }));
    this.view = undefined;
  }

  async click(item: ItemId, count = 1): Promise<void> {
    demand(isPositive(count), 'A count', 'a number above 0', count);
    await this.history.change(idOf(item), (old) => ({
      ...old,
      clicks: Math.min((old?.clicks ?? 0) + count, Number.MAX_SAFE_INTEGER),
    }));
    this.view = undefined;
  }

  recommend({ count = 10, among, exclude = [] }: RecommendOptions = {}): Recommendation[] {
    demand(Number.isInteger(count) && count >= 0, 'count', 'a whole number', count);
    return this.currentView().recommend(count, among && idsOf('among', among), idsOf('exclude', exclude));
  }

  predict(item: ItemId): Prediction {
    return this.currentView().predict(idOf(item));
  }

  async setConsent(consent: boolean): Promise<void> {
    demand(typeof consent === 'boolean', 'Consent', 'true or false', consent);
    await this.contributor.setConsent(consent);
  }

  async sync({ signal }: { signal?: AbortSignal } = {}): Promise<SyncResult> {
    const before = this.models.current;
    const modelUpdated = (): boolean => this.models.current !== before;
    try {
      const status = readStatus(
        await this.remote.get('/v1/round', MAX_STATUS_BYTES, 'bad-plan', signal),
        this.platform.primitives,
      );
      await this.contributor.trust(status);
      const error = await this.models.adopt(status.model, signal);
      return {
        outcome: await this.contributor.answer(status, signal),
        modelUpdated: modelUpdated(),
        ...(error && { error }),
      };
    } catch (cause) {
      return {
        outcome: 'failed',
        modelUpdated: modelUpdated(),
        error: asError(cause, 'bad-plan', 'The round could not be answered.'),
      };
    } finally {
      this.view = undefined;
    }
  }

  budget(): Budget {
    const { maxEpsilon, periodDays } = this.policy;
    const spent = spentUnder(this.policy, this.contributor.ledger);
    return { maxEpsilon, spent, left: Math.max(0, maxEpsilon - spent), delta: statedDelta(this.policy), periodDays };
  }

  async forget(): Promise<void> {
    await this.history.erase();
    this.view = undefined;
    await this.contributor.forget();
  }

  private currentView(): View {
    return (this.view ??= viewOf(this.history.entries(), this.models.current));
  }
}
