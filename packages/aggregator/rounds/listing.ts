import { isDeepStrictEqual } from 'node:util';
import {
  type Agreed,
  Catalogue,
  type CatalogueItem,
  editedFiles,
  MAX_NUMBERS,
  readCatalogue,
} from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { manifestFor } from '@hushrec/shared/protocol';
import { isSelection } from '../catalogue/selection.js';
import { sizeObjection } from '../catalogue/size.js';
import { mayHaveEarlierReplicas } from '../compat/whole-models.js';
import { sharedPass } from '../shared-pass.js';
import { manifestIn, type StoredModel } from '../store/models.js';
import type { Store } from '../store/store.js';
import type { Board, Current } from './board.js';
import type { CataloguePlace } from './kinds.js';
import { type Prepared, withManifest } from './publishing.js';
import { currentEdition, filedEdition, isSameEdition, type RuleEdition } from './rule-edition.js';
import { catalogueBytes, filesOf } from './stored.js';
import { prepared, type Training } from './training.js';

/** Keeps the published catalogue and rules current: in the open live round's model or, if scheduled, in a manifest of its own. */
export class Listing {
  /** Why devices do not have this replica's catalogue whole, if they do not. */
  objection?: string;
  /** Set while the open live round has no numbers left for new items, or no cells for those that devices do not hold. */
  needsNewRound = false;
  /** The catalogue last dealt with, and whether that was in one file for replicas of an earlier version. */
  private listed?: CatalogueItem[];
  private wasWhole = false;
  private agreed?: Agreed;
  /** The rules last dealt with, and the model that had them. */
  private ruled?: { edition: RuleEdition; digest: string };
  /** Publishes this replica's catalogue, and the rules, if they have changed. */
  readonly publish = sharedPass(() => this.pass());

  constructor(
    private readonly store: Store,
    private readonly board: Board,
    private readonly training: Training,
    private readonly place: CataloguePlace,
  ) {}

  private async pass(): Promise<void> {
    let items: CatalogueItem[] | undefined;
    try {
      // They go first, since a catalogue that cannot be published must not hold them up.
      while (!(await this.publishRules())) await this.board.refresh();
      if (this.wasWhole && !(await mayHaveEarlierReplicas(this.store.engine))) this.listed = undefined;
      while ((await this.training.catalogue()) !== this.listed) {
        // Read before the items, so that whatever another replica publishes after those makes this try fail.
        const current = await this.board.refresh();
        const digest = this.place.holder(current);
        if (digest === undefined) return;
        items = await this.training.catalogue();
        if (await this.replace(current, digest, items)) return;
        items = undefined;
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      [this.listed, this.objection, this.wasWhole] = [items, error.message, false];
    }
  }

  /** Notes that `model` publishes these items, as far as they can be published. */
  dealtWith(items?: CatalogueItem[], model?: StoredModel): void {
    const tooLarge = items && sizeObjection(this.training.settings, items);
    [this.listed, this.objection] = [items, tooLarge && `${this.place.ifTooLarge} ${tooLarge}`];
    const catalogue = this.catalogueIn(model);
    this.agreed = items && catalogue && { catalogue, items };
    this.wasWhole = model !== undefined && !catalogue;
    const live = model && manifestIn(model.bytes)?.live;
    const lacksNumbers =
      catalogue?.size === MAX_NUMBERS && items?.some(({ id }) => catalogue.numberOf(id) === MAX_NUMBERS);
    this.needsNewRound = Boolean(live && (lacksNumbers || (isSelection(items) && !live.unheldCells)));
  }

  /** False if what is published has changed since `current`. */
  private async replace(current: Current, digest: string, items: CatalogueItem[]): Promise<boolean> {
    const { models, engine } = this.store;
    const model = digest ? await models.load(digest) : undefined;
    if (digest && !model && (await this.board.refresh()).sequence !== current.sequence) return false;

    const next = this.place.takes(items)
      ? (this.edited(model, items) ??
        (await prepared(this.training, {
          catalogue: catalogueBytes(items),
          rules: await currentEdition(this.store),
          model,
          isWhole: await mayHaveEarlierReplicas(engine),
        })))
      : undefined;
    if ((next?.model.digest ?? '') !== digest) {
      const isReplaced = await this.place.replace(current, next);
      await this.board.refresh();
      if (!isReplaced) return false;
      await models.prune();
    }
    this.dealtWith(items, next?.model);
    return true;
  }

  /** False if what is published has changed meanwhile. */
  private async publishRules(): Promise<boolean> {
    const [{ store, board }, { current }, ruled] = [this, this.board, this.ruled];
    const digest = this.place.holder(current);
    if (!digest) return true;
    const isKnown = isSameEdition(await currentEdition(store, ruled?.edition.asOf), ruled?.edition);
    if (isKnown && digest === ruled?.digest) return true;
    const bytes = await store.models.get(digest);
    const manifest = bytes && manifestIn(bytes);
    const edition = await currentEdition(store, manifest?.rules?.asOf);
    // One file for earlier replicas has no rules in it, and is made again with the hidden items marked.
    if (bytes && !manifest && !isKnown) this.listed = undefined;
    if (!bytes || (manifest && !isDeepStrictEqual(filedEdition(edition, filesOf()), manifest.rules))) {
      const model = await store.models.load(digest);
      if (!model || !manifest) return (await board.refresh()).sequence === current.sequence;
      const files = filesOf(model);
      const next = manifestFor(this.training.settings, { ...manifest, rules: filedEdition(edition, files) });
      if (!(await this.place.replace(current, withManifest(next, files)))) return false;
      await board.refresh();
      await store.models.prune();
    }
    this.ruled = { edition, digest };
    return true;
  }

  /** A few edits become a delta on this thread, since handing the whole catalogue to another would take far longer. */
  private edited(model: StoredModel | undefined, items: CatalogueItem[]): Prepared | undefined {
    const { agreed, training } = this;
    const [before, files] = [agreed && this.catalogueIn(model), filesOf(model)];
    if (!agreed || !model || !before || training.settings.selection?.sections?.length) return undefined;
    const catalogue = editedFiles(items, files.save, before, agreed);
    return catalogue && withManifest(manifestFor(training.settings, { ...manifestIn(model.bytes), catalogue }), files);
  }

  private catalogueIn(model?: StoredModel): Catalogue | undefined {
    const manifest = model && manifestIn(model.bytes);
    return manifest && readCatalogue(manifest.catalogue, filesOf(model), this.agreed?.catalogue);
  }
}
