import { type CatalogueItem, MAX_CATALOGUE_ITEMS, withoutCosts } from '@hushrec/shared/catalogue';
import { listedBytes } from '@hushrec/shared/compat';
import { InputError } from '@hushrec/shared/errors';
import { type DeploymentSettings, makePlan } from '@hushrec/shared/protocol';
import { newQueue } from '@hushrec/shared/queue';
import { Refusal } from '../rounds/refusal.js';
import type { StoredCatalogue } from '../setup/folder.js';
import type { ItemEdit, ItemEdits } from '../store/item-edits.js';
import { sizeObjection } from './size.js';

const MOST_NAMES_LOGGED = 20;

interface Snapshot {
  file: StoredCatalogue;
  /** The file's items, as they may be published. */
  listed: CatalogueItem[];
  revision: number;
  edits: Map<string, CatalogueItem | undefined>;
  items: CatalogueItem[];
}

/** A server's catalogue: its file, with the database's edits on top. Whatever they hold, it has no cost or margin. */
export class EditedCatalogue {
  private snapshot?: Snapshot;
  private readonly inTurn = newQueue();

  constructor(
    private readonly file: () => Promise<StoredCatalogue>,
    private readonly stored: ItemEdits,
    private readonly settings: DeploymentSettings,
    private readonly warn: (message: string) => void,
  ) {}

  /** The same array until something changes. */
  async items(): Promise<CatalogueItem[]> {
    return (await this.inTurn(() => this.refresh())).items;
  }

  /** Stores the edit durably, or throws why the catalogue cannot take it. Gives what it kept of the item, and what not. */
  edit({ id, item: sent }: ItemEdit): Promise<{ item?: CatalogueItem; withheld: string[] }> {
    return this.inTurn(async () => {
      // A try fails only because another replica's has succeeded.
      for (;;) {
        const { file, items, revision } = await this.refresh();
        // A JSON catalogue's column for a number is "numbers." and its name.
        const excluded = file.excluded?.map((name) => name.replace(/^numbers\./, ''));
        const { items: kept, withheld } = withoutCosts(sent ? [sent] : [], excluded);
        const item = kept.at(0);
        this.check(items, { id, item });
        if (await this.stored.add({ id, item }, revision)) return { item, withheld };
      }
    });
  }

  private async refresh(): Promise<Snapshot> {
    const file = await this.file();
    const known = this.snapshot?.file === file ? this.snapshot : undefined;
    if (!known && file.replacedAt) await this.stored.clearFor(file.replacedAt);
    const revision = await this.stored.revision();
    if (known?.revision === revision) return known;
    const edits = new Map(known?.edits);
    const later = await this.stored.since(known?.revision ?? 0);
    for (const { id } of later) edits.set(id, undefined);
    for (const item of this.publishable(later.flatMap((edit) => edit.item ?? []))) edits.set(item.id, item);
    const listed = known?.listed ?? this.publishable(file.items);
    return (this.snapshot = { file, listed, revision, edits, items: withEdits(listed, edits) });
  }

  /** An earlier release may have stored costs, and catalogue.json may have been written by hand. */
  private publishable(stored: CatalogueItem[]): CatalogueItem[] {
    const { items, withheld } = withoutCosts(stored);
    if (withheld.length === 0) return items;
    const names = withheld.slice(0, MOST_NAMES_LOGGED).map((name) => JSON.stringify(name));
    const next = this.settings.users === undefined ? 'the next round opens' : 'the next run ends';
    this.warn(
      `The stored catalogue holds costs or margins, which are now withheld: ${names.join(', ')}. Visitors may have read them already, and the model may show the items' order by them until ${next}. Run "hushrec catalogue" to remove them and to see which columns are published.`,
    );
    return items;
  }

  private check(items: CatalogueItem[], { id, item }: ItemEdit): void {
    const { settings } = this;
    const { users } = settings;
    const before = items.find((other) => other.id === id);
    if (!item) {
      if (!before) throw new Refusal('not-found', 'id: the catalogue has no such item.');
      if (items.length === 1)
        throw new InputError('This is the last item, and a catalogue cannot be empty. Add another item first.');
      return;
    }
    // A catalogue that is too large already may still shrink.
    if (before && listedBytes(item) <= listedBytes(before)) return;
    const after = before ? items.map((other) => (other === before ? item : other)) : [...items, item];
    if (users === undefined) {
      const objection = sizeObjection(settings, after);
      if (objection) throw new InputError(`This item does not fit. ${objection}`);
    } else if (after.length > MAX_CATALOGUE_ITEMS) {
      throw new InputError(`The catalogue has its limit of ${MAX_CATALOGUE_ITEMS} items. Delete one first.`);
    } else if (!before && settings.recipe !== 'auto') {
      // The papers' recipes ask about every item, so this throws if the next run could not be planned.
      makePlan({ ...settings, users }, after, '');
    }
  }
}

/** An item that is replaced keeps its place, and new ones come last. */
function withEdits(items: CatalogueItem[], edits: Snapshot['edits']): CatalogueItem[] {
  if (edits.size === 0) return items;
  const unplaced = new Map(edits);
  const placed = items.map((item) => (unplaced.delete(item.id) ? edits.get(item.id) : item));
  const edited = [...placed, ...unplaced.values()].filter((item) => item !== undefined);
  if (edited.length > 0) return edited;
  throw new InputError('Every item of catalogue.json has been deleted. Replace it with "hushrec catalogue".');
}
