import { type CatalogueItem, checkVectorLength, MAX_CATALOGUE_ITEMS, withoutCosts } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { type DeploymentSettings, makePlan } from '@hushrec/shared/protocol';
import { newQueue } from '@hushrec/shared/queue';
import { Refusal } from '../rounds/refusal.js';
import type { StoredCatalogue } from '../setup/folder.js';
import type { ItemEdit, ItemEdits } from '../store/item-edits.js';
import { EditedItems } from './edited-items.js';
import { visitInSlices } from './slices.js';

const MOST_NAMES_LOGGED = 20;
/** Costs are looked for in this many items at once, which takes a few milliseconds. */
const ITEMS_PER_BATCH = 2048;

/** Gives the same object until the items are replaced. Passing each item through `reuse` as it is read saves memory. */
export type CatalogueSource = (reuse: (item: CatalogueItem) => CatalogueItem) => Promise<StoredCatalogue>;

export interface Snapshot {
  file: StoredCatalogue;
  revision: number;
  /** The file's items as they may be published, with the edits. */
  edited: EditedItems;
}

/** The item as it was stored, and the names of what was left out of it. */
export interface Kept {
  item?: CatalogueItem;
  withheld: string[];
}

/** A server's catalogue: its file, with the database's edits on top. Whatever they hold, it has no cost or margin. */
export class EditedCatalogue {
  private snapshot?: Snapshot;
  private readonly inTurn = newQueue();

  constructor(
    private readonly file: CatalogueSource,
    private readonly stored: ItemEdits,
    private readonly settings: DeploymentSettings,
    private readonly warn: (message: string) => void,
  ) {}

  /** The same array until something changes. An item that has not changed stays the same object. */
  async items(): Promise<CatalogueItem[]> {
    return (await this.current()).edited.items;
  }

  async find(id: string): Promise<CatalogueItem | undefined> {
    return (await this.current()).edited.find(id);
  }

  current(): Promise<Snapshot> {
    return this.inTurn(() => this.refresh());
  }

  /**
   * Durably stores what `change` makes of the item, or throws why the catalogue cannot take that. If another replica's
   * edit comes in between, `change` is called again.
   */
  edit(id: string, change: (before?: CatalogueItem) => CatalogueItem | undefined): Promise<Kept> {
    return this.inTurn(async () => {
      // A try fails only because another replica's has succeeded.
      for (;;) {
        const { file, edited, revision } = await this.refresh();
        const sent = change(edited.find(id));
        // A JSON catalogue's column for a number is "numbers." and its name.
        const excluded = file.excluded?.map((name) => name.replace(/^numbers\./, ''));
        const { items: kept, withheld } = withoutCosts(sent ? [sent] : [], excluded);
        const item = kept.at(0);
        this.check(edited, { id, item });
        if (await this.stored.add({ id, item }, revision)) return { item, withheld };
      }
    });
  }

  private async refresh(): Promise<Snapshot> {
    const file = await this.file((item) => this.snapshot?.edited.reuse(item) ?? item);
    if (this.snapshot?.file !== file) {
      if (file.replacedAt) await this.stored.clearFor(file.replacedAt);
      const before = this.snapshot?.edited;
      // In place, because the file's reader holds this array too.
      if (before) await visitInSlices(file.items, (item, at) => (file.items[at] = before.reuse(item)));
      this.snapshot = { file, revision: 0, edited: await EditedItems.of(await this.publishable(file.items)) };
    }
    const { snapshot } = this;
    const revision = await this.stored.revision();
    if (revision !== snapshot.revision) {
      const later = await this.stored.since(snapshot.revision);
      const kept = await this.publishable(later.flatMap(({ item }) => item ?? []));
      let next = 0;
      await snapshot.edited.apply(later.map(({ id, item }) => ({ id, item: item && kept[next++] })));
      snapshot.revision = revision;
    }
    if (snapshot.edited.items.length > 0) return snapshot;
    throw new InputError('Every item of catalogue.json has been deleted. Replace it with "hushrec catalogue".');
  }

  /** An earlier release may have stored costs, and catalogue.json may have been written by hand. */
  private async publishable(stored: CatalogueItem[]): Promise<CatalogueItem[]> {
    let items = stored;
    const withheld = new Set<string>();
    await visitInSlices(stored, (_, from) => {
      if (from % ITEMS_PER_BATCH > 0) return;
      const batch = withoutCosts(stored.slice(from, from + ITEMS_PER_BATCH));
      if (batch.withheld.length === 0) return;
      if (items === stored) items = stored.slice();
      batch.items.forEach((item, at) => (items[from + at] = item));
      for (const name of batch.withheld) if (withheld.size < MOST_NAMES_LOGGED) withheld.add(name);
    });
    if (withheld.size === 0) return items;
    const names = [...withheld].map((name) => JSON.stringify(name));
    const next = this.settings.users === undefined ? 'the next round opens' : 'the next run ends';
    this.warn(
      `The stored catalogue holds costs or margins, which are now withheld: ${names.join(', ')}. Visitors may have read them already, and the model may show the items' order by them until ${next}. Run "hushrec catalogue" to remove them and to see which columns are published.`,
    );
    return items;
  }

  private check(edited: EditedItems, { id, item }: ItemEdit): void {
    const { settings } = this;
    const { users } = settings;
    const [{ items }, before] = [edited, edited.find(id)];
    if (!item) {
      if (!before) throw noSuchItem();
      if (items.length === 1)
        throw new InputError('This is the last item, and a catalogue cannot be empty. Add another item first.');
      return;
    }
    if (item.vector !== before?.vector) checkVectorLength(item, items);
    if (before) return;
    if (items.length >= MAX_CATALOGUE_ITEMS)
      throw new InputError(`The catalogue has its limit of ${MAX_CATALOGUE_ITEMS} items. Delete one first.`);
    if (users !== undefined && settings.recipe !== 'auto') {
      // The papers' recipes ask about every item, so this throws if the next run could not be planned.
      makePlan({ ...settings, users }, items.concat(item), '');
    }
  }
}

export function noSuchItem(): Refusal {
  return new Refusal('not-found', 'id: the catalogue has no such item.');
}
