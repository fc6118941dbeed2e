import { createHash } from 'node:crypto';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { type DeploymentSettings, isLive } from '@hushrec/shared/protocol';
import { newQueue } from '@hushrec/shared/queue';
import { sizeObjection } from '../catalogue/size.js';
import type { Store } from '../store/store.js';
import { type Board, type Current, publishedFingerprint } from './board.js';
import { catalogueBytes } from './stored.js';
import { prepared, type Training } from './training.js';

/** Each edit stores a whole model, so a stream of them keeps only this many for devices that are about to fetch one. */
const REPLACED_MODELS_KEPT = 8;

/** Keeps the published catalogue current: in the open live round's model or, if scheduled, in a model of its own. */
export class Listing {
  /** Why devices do not have this replica's catalogue whole, if they do not. */
  objection?: string;
  /** The catalogue last dealt with. */
  private listed?: CatalogueItem[];
  private readonly replaced: string[] = [];
  private readonly inTurn = newQueue();
  private waiting?: Promise<void>;

  constructor(
    private readonly store: Store,
    private readonly board: Board,
    private readonly training: Training,
  ) {}

  private get isLive(): boolean {
    return this.training.settings.users === undefined;
  }

  /** A live run's first model holds its catalogue. */
  startedWith(items?: CatalogueItem[]): void {
    if (this.isLive) this.dealtWith(items);
  }

  /** Publishes this replica's catalogue if it has changed. All calls that come during one pass share the next. */
  publish(): Promise<void> {
    return (this.waiting ??= this.inTurn(() => {
      this.waiting = undefined;
      return this.pass();
    }));
  }

  private async pass(): Promise<void> {
    let items: CatalogueItem[] | undefined;
    try {
      while ((await this.training.catalogue()) !== this.listed) {
        // Read before the items, so that whatever another replica publishes after those makes this try fail.
        const current = await this.board.refresh();
        // A live round that is closing keeps its model, and the next opens with the catalogue of its time.
        if (this.isLive && !(isLive(current.plan) && current.phase === 'open')) return;
        items = await this.training.catalogue();
        if (await this.replace(current, items)) return this.dealtWith(items);
        items = undefined;
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      [this.listed, this.objection] = [items, error.message];
    }
  }

  private dealtWith(items?: CatalogueItem[]): void {
    const tooLarge = items && sizeObjection(this.training.settings, items);
    const result = this.isLive
      ? 'The least popular items may lose their titles, tags and links.'
      : "Devices get no titles, tags or links, and see changes only in the next run's model.";
    [this.listed, this.objection] = [items, tooLarge && `${result} ${tooLarge}`];
  }

  /** False if what is published has changed since `current`. */
  private async replace(current: Current, items: CatalogueItem[]): Promise<boolean> {
    const { models, liveRuns } = this.store;
    const { run, model, catalogueModel, catalogueFingerprint } = current;
    const catalogue = catalogueBytes(items);
    const fingerprint = fingerprintOf(catalogue, this.training.settings);
    if (toHex(fingerprint) === publishedFingerprint(current)) return true;
    let isReplaced: boolean;
    if (this.isLive) {
      const before = await models.get(model);
      if (!before && (await this.board.refresh()).model !== model) return false;
      const relisted = await prepared(this.training, { catalogue, model: before });
      isReplaced = await liveRuns.relist(run, model, fingerprint, relisted.model);
    } else {
      const fits = !sizeObjection(this.training.settings, items);
      const untrained = fits ? await prepared(this.training, { catalogue }) : undefined;
      isReplaced = await models.setCatalogue(catalogueFingerprint, toHex(fingerprint), untrained?.model);
    }
    await this.board.refresh();
    if (!isReplaced) return false;
    this.replaced.push(this.isLive ? model : catalogueModel);
    await models.prune(this.replaced.length > REPLACED_MODELS_KEPT ? this.replaced.shift() : undefined);
    return true;
  }
}

/** Covers the settings that are published with the items. A live round ends if its feedback or scale changes. */
export function fingerprintOf(catalogue: Uint8Array, { events, users, feedback, scale }: DeploymentSettings): Buffer {
  const hash = createHash('sha256').update(catalogue);
  if (events) hash.update(JSON.stringify(events));
  if (users !== undefined) hash.update(JSON.stringify([feedback, scale]));
  return hash.digest();
}
