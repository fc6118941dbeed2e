import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { StoredCatalogue } from '../setup/folder.js';
import type { FeedState, FeedStore } from '../store/feed.js';
import type { CatalogueSource } from './edited-catalogue.js';
import type { FeedSettings } from './feed-settings.js';

/** Gives catalogue.json or the feed's items, whichever replaced the catalogue last. */
export class FeedSource {
  private state?: FeedState;
  private reuse = (item: CatalogueItem): CatalogueItem => item;
  private fed?: StoredCatalogue;
  private offered?: { replacedAt: number; items: CatalogueItem[] };

  constructor(
    private readonly readFile: CatalogueSource,
    private readonly store: FeedStore,
    private readonly settings?: FeedSettings,
  ) {}

  readonly read: CatalogueSource = async (reuse) => {
    this.reuse = reuse;
    const file = await this.file();
    // A server that no longer follows a feed keeps its last items.
    if (this.settings || !this.state) this.state = await this.store.read();
    const { catalogue } = this.state;
    if (!catalogue || catalogue.replacedAt <= (file.replacedAt ?? 0)) {
      this.fed = undefined;
      return file;
    }
    // The file's reader would hold its items for ever, and they will not be served again.
    file.items = [];
    const { replacedAt } = catalogue;
    if (this.fed?.replacedAt === replacedAt) return this.fed;
    const items =
      this.offered?.replacedAt === replacedAt ? this.offered.items : await this.store.items(catalogue, reuse);
    const excluded = [...(file.excluded ?? []), ...(this.settings?.excludeColumn ?? [])];
    this.offered = undefined;
    return (this.fed = { version: 1, replacedAt, excluded, items });
  };

  /** catalogue.json. It has no items once the feed's have replaced them. */
  file(): Promise<StoredCatalogue> {
    return this.readFile(this.reuse);
  }

  /** Saves the replica that stores these items from reading them back. */
  offer(offered: FeedSource['offered']): void {
    this.offered = offered;
  }
}
