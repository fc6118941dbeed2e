import * as v from 'valibot';
import { digest, type Primitives } from '../../shared/protocol/crypto.js';
import { decodeModel, MAX_MODEL_BYTES } from '../../shared/protocol/model-file.js';
import { rowFinder, type Model } from '../../shared/recipes/model.js';
import { asError, type HushrecError } from './errors.js';
import type { Remote } from './sharing/remote.js';
import type { Home } from './storage/home.js';
import { Slot } from './storage/slot.js';
import { fromBase64, toBase64 } from './storage/base64.js';

export interface LoadedModel {
  digest: string;
  model: Model;
  rowOf: (item: string) => number;
}

/** Fetches models whole, checks them against their signed digests, and keeps the one to recommend from. */
export class Models {
  current?: LoadedModel;
  private readonly slot: Slot<{ digest: string; bytes: string } | null>;

  constructor(
    { storage, prefix }: Home,
    private readonly remote: Remote,
    private readonly primitives: Primitives,
    private readonly shared?: Map<string, LoadedModel>,
  ) {
    const schema = v.nullable(v.object({ digest: v.string(), bytes: v.string() }));
    this.slot = new Slot(storage, `${prefix}model`, schema, () => null);
  }

  async load(): Promise<void> {
    try {
      const stored = await this.slot.read();
      if (stored && stored.digest !== this.current?.digest)
        this.current = loaded(stored.digest, fromBase64(stored.bytes));
    } catch (cause) {
      throw asError(cause, 'storage-corrupt', 'The stored model is damaged. The next sync() replaces it.');
    }
  }

  /**
   * Makes the model with this digest the current one. A failure to store it is returned and stops nothing: a device
   * that fell silent when a model did not fit would show the server how much room its history takes.
   */
  async adopt(wanted: string, signal?: AbortSignal): Promise<HushrecError | undefined> {
    if (wanted === this.current?.digest) return undefined;
    const known = this.shared?.get(wanted);
    if (known) return void (this.current = known);
    const [model, bytes] = await this.download(wanted, signal);
    this.current = model;
    if (this.shared) return void this.shared.set(wanted, model);
    return this.slot.write({ digest: wanted, bytes: toBase64(bytes) }).then(
      () => undefined,
      (error: HushrecError) => error,
    );
  }

  /** The model with this digest, for answering a round. It is not kept. */
  async borrow(wanted: string, signal?: AbortSignal): Promise<LoadedModel> {
    return wanted === this.current?.digest ? this.current : (await this.download(wanted, signal))[0];
  }

  private async download(wanted: string, signal?: AbortSignal): Promise<[LoadedModel, Uint8Array]> {
    const bytes = await this.remote.get(`/v1/models/${wanted}`, MAX_MODEL_BYTES, 'bad-model', signal);
    try {
      if (digest(bytes, this.primitives) !== wanted) throw new Error('It is not the one that the server signed.');
      return [loaded(wanted, bytes), bytes];
    } catch (cause) {
      throw asError(cause, 'bad-model', 'The model was refused. The device keeps the one it has.');
    }
  }
}

function loaded(knownDigest: string, bytes: Uint8Array): LoadedModel {
  const model = decodeModel(bytes);
  return { digest: knownDigest, model, rowOf: rowFinder(model) };
}
