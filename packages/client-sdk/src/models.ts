import * as v from 'valibot';
import { whole } from '@hushrec/shared/encoding';
import {
  bytesIn,
  DEFAULT_EVENT_WEIGHTS,
  type EventWeights,
  type Manifest,
  MAX_FILES_BYTES,
  orderOf,
} from '@hushrec/shared/parameters';
import { type Primitives, type Status } from '@hushrec/shared/protocol';
import { bundled, type Download, download, isComplete, loaded, type LoadedModel, unbundled } from './download.js';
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
    large: v.optional(whole(0, MAX_FILES_BYTES)),
    /**
     * With `large`, `bytes` has the model's smaller files, or else the last model that had room, in case the cache was
     * never written. This is the digest of that one.
     */
    earlier: v.optional(v.string()),
  }),
);
type Stored = v.InferOutput<typeof storedSchema>;

/** A write that may or may not fit beside the history, and the window that it needs. */
export type LateWrite = [milliseconds: number, write: () => Promise<unknown>];

/**
 * Fetches the files of a model that it lacks, and keeps the model to recommend from. Whether a model
 * beyond the reserved room was stored depends on the history's size. So where that is hidden, it serves offline but saves no request.
 */
export class Models {
  current?: LoadedModel;
  /** The model that needs no request. Unlike `current`, it does not depend on what the cache holds. */
  known?: LoadedModel;
  private stored: Stored = null;
  private hasWarned = false;
  /** The digests of the files in the cache, as far as this page knows. */
  private cached: string[] = [];
  private lateWrite?: LateWrite;
  /** The current model, while storage waits for consent. */
  private unstored?: Download;
  private readonly slot: ReservedSlot<Stored>;
  private readonly cache: Cache;

  constructor(
    name: keyof typeof ROOMS,
    private readonly home: Home,
    private readonly remote: Remote,
    private readonly primitives: Primitives,
    private readonly shared?: Map<string, LoadedModel>,
    private readonly section?: string,
  ) {
    // Where no room is reserved it costs nothing, so a catalogue's deltas can stay out of the cache too.
    const room = ROOMS[home.isPadded ? name : 'model'];
    this.slot = new ReservedSlot(home, home.storage, name, storedSchema, () => null, room);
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
        await this.store(this.unstored)
          .then(() => this.takeLateWrite()?.[1]())
          .catch(() => {});
      return;
    }
    try {
      const stored = await slot.read();
      await slot.reserve(stored).catch(() => {});
      if (stored && !stored.large) {
        // What becomes `known` must owe nothing to a model from the cache.
        this.use(unbundled(stored.digest, stored.bytes), slot.isReserved ? this.known : this.current);
        if (slot.isReserved) this.known = this.current;
      }
      this.stored = stored && { ...stored, bytes: '' };
    } catch (cause) {
      // The first version kept a model of any size here.
      throw await unread(cause, () =>
        this.home.isWritable ? slot.write(null).then(() => slot.reserve()) : slot.erase(),
      );
    }
  }

  async loadLarge(): Promise<void> {
    if (!this.stored?.large || this.stored.digest === this.current?.digest) return;
    try {
      const stored = await this.slot.read();
      if (!stored) return;
      const own = unbundled(stored.earlier ?? stored.digest, stored.bytes);
      const beside = (other?: Download): Download => ({
        digest: stored.digest,
        manifest: other?.digest === stored.digest ? other.manifest : stored.earlier ? undefined : own.manifest,
        texts: new Map([...own.texts, ...(other?.texts ?? [])]),
      });
      // Another tab's update usually needs no large file that this one lacks.
      const piece = isComplete(beside(this.current)) ? null : await this.cache.read();
      const cached = piece ? unbundled(piece.digest, piece.bytes) : undefined;
      if (cached) this.cached = [...cached.texts.keys()];
      // An older model is left if the page closed before it stored the latest. The cache always holds a whole one.
      const latest = beside(cached ?? this.current);
      const best = isComplete(latest) ? latest : this.current ? undefined : cached;
      if (best) this.use(best, this.current);
      if (!this.home.isPadded) this.known = this.current;
      if (!this.current && stored.earlier) this.use(own, undefined);
    } catch (cause) {
      throw await unread(cause, () => this.keep());
    }
  }

  /** Makes the model with this digest the current one. A failure to store it is returned, and stops nothing. */
  async adopt(wanted: string, status: Status, signal?: AbortSignal): Promise<HushrecError | undefined> {
    const known = this.isKnown(wanted, status) ? this.known : this.shared?.get(wanted);
    if (known) return void (this.current = this.known = known);
    const [model, files] = await this.fetch(wanted, status, signal);
    this.current = this.known = model;
    if (this.shared) return void this.shared.set(wanted, model);
    return this.store(files).then(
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
  async borrow(wanted: string, status: Status, signal?: AbortSignal): Promise<LoadedModel> {
    return wanted === this.known?.digest ? this.known : (await this.fetch(wanted, status, signal))[0];
  }

  /** What `adopt` left for after the sync's last request. */
  takeLateWrite(): LateWrite | undefined {
    const { lateWrite } = this;
    this.lateWrite = undefined;
    return lateWrite;
  }

  /** A stored model may be of the section that the app named before. */
  private isKnown(wanted: string, status: Status): boolean {
    const filesOf = (manifest?: Manifest): string => `${manifest?.catalogue.map(({ digest }) => digest)}`;
    const { known } = this;
    const manifest = this.manifestOf(wanted, status);
    return wanted === known?.digest && (!manifest || filesOf(known.manifest) === filesOf(manifest));
  }

  /** With the catalogue of the app's section in place of the whole one. */
  private manifestOf(digest: string, { manifests }: Status): Manifest | undefined {
    const [manifest, section] = [manifests?.[digest], this.section];
    if (!manifest) return undefined;
    const { sections = {}, ...rest } = manifest;
    const catalogue = Object.entries(sections).find(([name]) => name === section)?.[1];
    if (section !== undefined && !catalogue && !this.hasWarned) {
      this.hasWarned = true;
      console.warn(
        `Hushrec: the server has no section "${section}", so every item is offered. Add it to selection.sections.`,
      );
    }
    return catalogue ? { ...rest, catalogue } : rest;
  }

  private use(files: Download, earlier: LoadedModel | undefined): void {
    this.current = files.digest === earlier?.digest ? earlier : this.read(files, earlier);
  }

  private read(files: Download, earlier: LoadedModel | undefined): LoadedModel {
    const model = loaded(files, earlier);
    // A report needs the order. If `similar` could be the first to sort it, a report's time would show that call.
    if (this.home.isPadded && model.published) orderOf(model.published);
    return model;
  }

  /** It takes the same steps and the same window whatever the cache holds. Only the late write looks at that. */
  private async store(files: Download): Promise<void> {
    const { slot } = this;
    const { digest, manifest, texts } = files;
    this.unstored = this.home.isWritable ? undefined : files;
    if (this.unstored) return;
    const largeBytes = this.stored?.large ?? 0;
    const bytes = manifest ? bytesIn(manifest) : Math.floor(0.75 * bundled(files).length);
    const most = Math.min(Math.max(largeBytes, bytes), MAX_FILES_BYTES);

    // The longest files go to the cache, until the rest has room. So a small update does not write the large ones again.
    const inRoom = [...texts]
      .filter(([, text]) => text.length < slot.room.most)
      .sort((a, b) => a[1].length - b[1].length);
    const own = (): NonNullable<Stored> => ({
      digest,
      bytes: inRoom.length > 0 ? bundled({ ...files, texts: new Map(inRoom) }) : '',
      large: inRoom.length < texts.size ? most : undefined,
    });
    while (inRoom.length > 0 && slot.roomBeside(own()) < 0) inRoom.pop();
    const { large } = own();
    // Another tab may have made it longer.
    const last = await slot.read().catch(() => null);
    const withLast = { digest, large, bytes: last?.bytes ?? '', earlier: last?.digest };
    const keepsLast = large && last && !last.large && slot.roomBeside(withLast) >= 0;
    const stored = keepsLast ? withLast : own();
    await slot.reserve(stored).catch(() => {});
    await slot.write(stored);
    this.stored = { ...stored, bytes: '' };

    const isHeld = (name: string): boolean => this.cached.includes(name) || inRoom.some(([own]) => own === name);
    // The manifest is in the slot only beside one of its files.
    const isStored = (): boolean => !keepsLast && inRoom.length > 0 && [...texts.keys()].every(isHeld);
    const write = async (): Promise<unknown> => (large ? isStored() || this.keep(files) : this.keep());
    if (large || largeBytes > 0) this.lateWrite = [storingModel(large ?? largeBytes), write];
  }

  /** Puts this model in the cache, or none. */
  private async keep(files?: Download): Promise<void> {
    this.cached = [];
    // The lock keeps it out of room that another tab is moving between two keys.
    await withLock(`${this.home.prefix}room`, () => this.cache.write(files?.digest, files && bundled(files)));
    this.cached = [...(files?.texts.keys() ?? [])];
  }

  /** Which files are requested follows from `known` alone, and so never from the history. */
  private async fetch(digest: string, status: Status, signal?: AbortSignal): Promise<[LoadedModel, Download]> {
    const get = (name: string, most: number): Promise<Uint8Array> =>
      this.remote.get(`/v1/models/${name}`, most, 'bad-model', signal);
    try {
      const files = await download(
        { digest, manifest: this.manifestOf(digest, status) },
        this.known,
        get,
        this.primitives,
      );
      return [this.read(files, this.known), files];
    } catch (cause) {
      throw asError(cause, 'bad-model', 'The downloaded model is not valid, so the device keeps its current model.');
    }
  }
}

export function eventWeightsOf({ models, catalogues }: Record<'models' | 'catalogues', Models>): EventWeights {
  return (models.current?.published ?? catalogues.current?.parts)?.eventWeights ?? DEFAULT_EVENT_WEIGHTS;
}

/**
 * Whatever kept a model from being read, it can be fetched again, so it never keeps the recommender from opening. It is
 * erased only if it is at fault itself: a store that fails once may serve it at the next launch, perhaps offline.
 */
async function unread(cause: unknown, erase: () => Promise<void>): Promise<HushrecError> {
  if ((cause as HushrecError).code !== 'storage-blocked') await erase().catch(() => {});
  return new HushrecError('storage-corrupt', 'The stored model cannot be read. The next sync() replaces it.', cause);
}
