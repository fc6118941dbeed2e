import { InputError } from '@hushrec/shared/errors';
import type { Manifest } from '@hushrec/shared/parameters';
import type { Board, Signed } from '../rounds/board.js';
import { withManifest } from '../rounds/publishing.js';
import { filesOf, modelFrom } from '../rounds/stored.js';
import { prepared, type Training } from '../rounds/training.js';
import { sharedPass } from '../shared-pass.js';
import { manifestIn, type StoredModel } from '../store/models.js';
import type { Store } from '../store/store.js';

/** A device fetches a model just after the status that names it. Each may take 16 MiB. */
const MODELS_KEPT = 4;

/**
 * What earlier SDKs are told: a status that names whole models in place of manifests. A whole model takes seconds to
 * make, so it is made only when someone asks, and it is never stored. Every replica makes the same bytes.
 */
export class EarlierStatus {
  /** By the digest of the manifest. */
  private readonly models = new Map<string, StoredModel>();
  private latest?: Signed;
  private lastHeld?: { digest: string; whole: StoredModel };
  /** A model that is too large as one file, which would otherwise be made again for every request. */
  private tooLarge?: { digest: string; error: InputError };
  private readonly next = sharedPass(() => this.make());

  constructor(
    private readonly store: Store,
    private readonly board: Board,
    private readonly training: Training,
  ) {}

  /** It is at least as new as the board was at the call. */
  async signed(): Promise<Signed> {
    const { current } = this.board;
    if (!current.signed.fields.manifests) return current.signed;
    if (this.latest?.fields.sequence === current.sequence) return this.latest;
    return this.next();
  }

  /** The whole model that has this digest, or that stands for the manifest of this digest. */
  async model(digest: string): Promise<Uint8Array | undefined> {
    const known = (): StoredModel | undefined =>
      this.models.get(digest) ?? [...this.models.values()].find((model) => model.digest === digest);
    // Another replica may have named it.
    if (!known()) await this.signed();
    return known()?.bytes;
  }

  private async make(): Promise<Signed> {
    const { sequence, signed, model: open, heldModel } = this.board.current;
    if (this.latest?.fields.sequence === sequence) return this.latest;
    const { manifests = {}, ...fields } = signed.fields;
    for (const digest of Object.keys(manifests)) {
      const held = digest === open ? heldModel : null;
      const model = held
        ? await this.heldBack(digest, held)
        : (this.models.get(digest) ?? (await this.wholeOf(digest)));
      if (!model) return (await this.board.refresh()).sequence === sequence ? refuse() : this.make();
      this.models.delete(digest);
      this.models.set(digest, model);
    }
    for (const digest of [...this.models.keys()].slice(0, -MODELS_KEPT)) this.models.delete(digest);
    const whole = (digest: string): string => this.models.get(digest)?.digest ?? digest;
    const { model, round, catalogue } = fields;
    const isAnswerable = round && !(await this.wouldBeMisread(manifests[round.model]));
    const status = {
      ...fields,
      model: whole(model),
      round: isAnswerable ? { ...round, model: whole(round.model) } : null,
    };
    return (this.latest = this.board.sign({ ...status, catalogue: catalogue && whole(catalogue) }));
  }

  /**
   * An earlier SDK goes by the position of a query, and takes the one about shelves for one about the factors of clicks.
   * That gives zeros while there are no such factors, and would otherwise spoil the counts.
   */
  private async wouldBeMisread(manifest?: Manifest): Promise<boolean> {
    if (!manifest?.live?.shelves) return false;
    const bytes = await this.store.models.get(manifest.live.factors.digest);
    return !bytes || modelFrom(bytes).ranking.correlations.length > 0;
  }

  /** The open round's catalogue with the parameters of the model `held`, so that most windows cost no download. */
  private async heldBack(digest: string, held: string): Promise<StoredModel | undefined> {
    const [earlier, latest] = [await this.store.models.load(held), await this.store.models.load(digest)];
    if (!earlier || !latest) return undefined;
    const manifest = { ...(manifestIn(latest.bytes) as Manifest), live: manifestIn(earlier.bytes)?.live };
    const { model } = withManifest(manifest, filesOf(earlier, latest));
    const whole =
      this.lastHeld?.digest === model.digest ? this.lastHeld.whole : await this.wholeOf(model.digest, model);
    this.lastHeld = whole && { digest: model.digest, whole };
    return whole;
  }

  private async wholeOf(digest: string, given?: StoredModel): Promise<StoredModel | undefined> {
    if (this.tooLarge?.digest === digest) throw this.tooLarge.error;
    const model = given ?? (await this.store.models.load(digest));
    try {
      return model && (await prepared(this.training, { model, isWhole: true })).model;
    } catch (error) {
      if (error instanceof InputError) this.tooLarge = { digest, error };
      throw error;
    }
  }
}

function refuse(): never {
  throw new Error('A file of the model is missing from the database. Restore a backup.');
}
