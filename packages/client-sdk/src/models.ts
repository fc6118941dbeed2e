import * as v from 'valibot';
import { isSafeLink, wordIndex } from '@hushrec/shared/catalogue';
import { fromBase64, toBase64, whole } from '@hushrec/shared/encoding';
import {
  decodeModel,
  DEFAULT_EVENT_WEIGHTS,
  type EventWeights,
  MAX_MODEL_BYTES,
  type Model,
  rowFinder,
} from '@hushrec/shared/parameters';
import { digest, type Primitives } from '@hushrec/shared/protocol';
import { scalesOf } from '@hushrec/shared/ranking';
import { asError, HushrecError } from './errors.js';
import type { Remote } from './sharing/remote.js';
import { storingModel } from './sharing/windows.js';
import { Cache } from './storage/cache.js';
import type { Home } from './storage/home.js';
import { withLock } from './storage/lock.js';
import { ReservedSlot } from './storage/reserved-slot.js';

/** A model of 600 KB has room. A catalogue decides no report, so it has room only for its digest, or a few items. */
export const ROOMS = { model: { least: 2 ** 10, most: 800_000 }, catalogue: { least: 2 ** 10, most: 2 ** 10 } };

const storedSchema = v.nullable(
  v.object({
    digest: v.string(),
    bytes: v.string(),
    /** Set for a model that is beyond the room: the most bytes that the cache may hold. */
    large: v.optional(whole(0, MAX_MODEL_BYTES)),
    /** With `large`, `bytes` is empty or the last model that had room, in case the cache was never written. This is its digest. */
    earlier: v.optional(v.string()),
  }),
);
type Stored = v.InferOutput<typeof storedSchema>;

export interface LoadedModel {
  digest: string;
  model: Model;
  rowOf: (item: string) => number;
}

/** A write that may or may not fit beside the history, and the window that it needs. */
export type LateWrite = [milliseconds: number, write: () => Promise<unknown>];

/**
 * Fetches models whole, checks them against their signed digests, and keeps the one to recommend from. Whether a model
 * beyond the reserved room was stored depends on the history's size. So where that is hidden, it serves offline but saves no request.
 */
export class Models {
  current?: LoadedModel;
  /** The model that needs no request. Unlike `current`, it does not depend on what the cache holds. */
  known?: LoadedModel;
  private stored: Stored = null;
  /** The digest of the model that was read from the cache, until that is written. */
  private cached?: string;
  private lateWrite?: LateWrite;
  /** The current model's file, while storage waits for consent. */
  private unstored?: [digest: string, bytes: Uint8Array];
  private readonly slot: ReservedSlot<Stored>;
  private readonly cache: Cache;

  constructor(
    name: keyof typeof ROOMS,
    private readonly home: Home,
    private readonly remote: Remote,
    private readonly primitives: Primitives,
    private readonly shared?: Map<string, LoadedModel>,
  ) {
    this.slot = new ReservedSlot(home, home.storage, name, storedSchema, () => null, ROOMS[name]);
    this.cache = new Cache(home.forCaches, `${home.prefix}${name}:large`);
  }

  /** The most bytes of a model that may be current only because the cache had it. */
  get doubtfulBytes(): number {
    return (this.stored?.digest !== this.known?.digest && this.stored?.large) || 0;
  }

  async load(): Promise<void> {
    const { slot } = this;
    if (this.unstored) {
      // If there is no room, it is used from memory like any other.
      if (this.home.isWritable)
        await this.store(...this.unstored)
          .then(() => this.takeLateWrite()?.[1]())
          .catch(() => {});
      return;
    }
    try {
      const stored = await slot.read();
      await slot.reserve(stored).catch(() => {});
      if (stored && !stored.large) {
        this.use(stored);
        if (slot.isReserved) this.known = this.current;
      }
      this.stored = stored && { ...stored, bytes: '' };
    } catch (cause) {
      // The first release kept a model of any size here.
      throw await unread(cause, () =>
        this.home.isWritable ? slot.write(null).then(() => slot.reserve()) : slot.erase(),
      );
    }
  }

  async loadLarge(): Promise<void> {
    if (!this.stored?.large || this.stored.digest === this.current?.digest) return;
    try {
      const stored = await this.cache.read();
      this.cached = stored?.digest;
      // An older one is left if the page closed before it stored the latest.
      if (stored && (stored.digest === this.stored?.digest || !this.current)) this.use(stored);
      if (!this.home.isPadded) this.known = this.current;
      const last = this.current ? null : await this.slot.read();
      if (last?.earlier) this.use({ digest: last.earlier, bytes: last.bytes });
    } catch (cause) {
      throw await unread(cause, () => this.keep());
    }
  }

  /** Makes the model with this digest the current one. A failure to store it is returned, and stops nothing. */
  async adopt(wanted: string, signal?: AbortSignal): Promise<HushrecError | undefined> {
    const known = wanted === this.known?.digest ? this.known : this.shared?.get(wanted);
    if (known) return void (this.current = this.known = known);
    const [model, bytes] = await this.download(wanted, signal);
    this.current = this.known = model;
    if (this.shared) return void this.shared.set(wanted, model);
    return this.store(wanted, bytes).then(
      () => undefined,
      (error: HushrecError) => error,
    );
  }

  /** For a server that has stopped publishing one. */
  async drop(): Promise<void> {
    if (!this.stored && !this.unstored) return;
    const large = this.stored?.large ?? 0;
    this.current = this.known = this.unstored = undefined;
    if (!this.home.isWritable) return;
    await this.slot.write((this.stored = null)).catch(() => {});
    this.lateWrite = [storingModel(large), () => this.keep()];
  }

  /** The model with this digest, for answering a round. It is not kept. */
  async borrow(wanted: string, signal?: AbortSignal): Promise<LoadedModel> {
    return wanted === this.known?.digest ? this.known : (await this.download(wanted, signal))[0];
  }

  /** What `adopt` left for after the sync's last request. */
  takeLateWrite(): LateWrite | undefined {
    const { lateWrite } = this;
    this.lateWrite = undefined;
    return lateWrite;
  }

  private use(stored: NonNullable<Stored>): void {
    if (stored.digest !== this.current?.digest) this.current = loaded(stored.digest, fromBase64(stored.bytes));
  }

  /** It takes the same steps and the same window whatever the cache holds. Only the late write looks at that. */
  private async store(wanted: string, bytes: Uint8Array): Promise<void> {
    const { slot } = this;
    this.unstored = this.home.isWritable ? undefined : [wanted, bytes];
    if (this.unstored) return;
    const largeBytes = this.stored?.large ?? 0;
    const entire = { digest: wanted, bytes: toBase64(bytes) };
    const large = slot.roomBeside(entire) >= 0 ? undefined : Math.max(largeBytes, bytes.length);
    // Another tab may have made it longer.
    const last = await slot.read().catch(() => null);
    const withLast = { digest: wanted, large, bytes: last?.bytes ?? '', earlier: last?.digest };
    const keepsLast = last && !last.large && slot.roomBeside(withLast) >= 0;
    const stored = large ? (keepsLast ? withLast : { digest: wanted, bytes: '', large }) : entire;
    await slot.reserve(stored).catch(() => {});
    await slot.write(stored);
    this.stored = { ...stored, bytes: '' };
    const write = async (): Promise<unknown> =>
      large ? wanted === this.cached || this.keep(wanted, entire.bytes) : this.keep();
    if (large || largeBytes > 0) this.lateWrite = [storingModel(large ?? largeBytes), write];
  }

  /** Puts this model in the cache, or none. */
  private keep(wanted?: string, bytes?: string): Promise<void> {
    this.cached = undefined;
    // The lock keeps it out of room that another tab is moving between two keys.
    return withLock(`${this.home.prefix}room`, () => this.cache.write(wanted, bytes));
  }

  private async download(wanted: string, signal?: AbortSignal): Promise<[LoadedModel, Uint8Array]> {
    const bytes = await this.remote.get(`/v1/models/${wanted}`, MAX_MODEL_BYTES, 'bad-model', signal);
    try {
      if (digest(bytes, this.primitives) !== wanted) throw new Error('It is not the model that the server signed.');
      return [loaded(wanted, bytes), bytes];
    } catch (cause) {
      throw asError(cause, 'bad-model', 'The downloaded model is not valid, so the device keeps its current model.');
    }
  }
}

export function eventWeightsOf({ models, catalogues }: Record<'models' | 'catalogues', Models>): EventWeights {
  return (models.current?.model.live ?? catalogues.current?.model.live)?.eventWeights ?? DEFAULT_EVENT_WEIGHTS;
}

function loaded(knownDigest: string, bytes: Uint8Array): LoadedModel {
  const model = decodeModel(bytes);
  // Built now, since no draft has time for them.
  if (model.live) {
    wordIndex(model.live.details);
    scalesOf(model, model.live);
  }
  // The server checks too, but a link goes into the app's page.
  for (const details of model.live?.details ?? [])
    for (const name of ['url', 'image'] as const)
      if (name in details && !isSafeLink(details[name] ?? '')) delete details[name];
  return { digest: knownDigest, model, rowOf: rowFinder(model) };
}

/**
 * Whatever kept a model from being read, it can be fetched again, so it never keeps the recommender from opening. It is
 * erased only if it is at fault itself: a store that fails once may serve it at the next launch, perhaps offline.
 */
async function unread(cause: unknown, erase: () => Promise<void>): Promise<HushrecError> {
  if ((cause as HushrecError).code !== 'storage-blocked') await erase().catch(() => {});
  return new HushrecError('storage-corrupt', 'The stored model cannot be read. The next sync() replaces it.', cause);
}
