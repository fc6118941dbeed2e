import { type CatalogueItem, isInForce, type Rule } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { EditedCatalogue } from '../catalogue/edited-catalogue.js';
import type { EditedItems } from '../catalogue/edited-items.js';
import { LATE, within } from './deadline.js';

/** A large catalogue takes seconds to read, and the one before it will do meanwhile. */
const WAIT_MILLISECONDS = 500;

/** The catalogue as the monitor last saw it. */
export class CatalogueView {
  /** Why the file cannot be used, in words that name it. */
  error?: string;
  /** Undefined if no file could be read since the start. */
  private edited?: EditedItems;

  constructor(private readonly catalogue?: EditedCatalogue) {}

  get size(): number | undefined {
    return this.edited?.items.length;
  }

  get items(): CatalogueItem[] | undefined {
    return this.edited?.listed;
  }

  async refresh(): Promise<void> {
    try {
      const snapshot = this.catalogue ? await within(WAIT_MILLISECONDS, this.catalogue.current()) : LATE;
      if (snapshot !== LATE) [this.edited, this.error] = [snapshot.edited, undefined];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.error = error.message;
    }
  }

  /** Gives what keeps of a list only the items that a visitor can be shown now, under their present titles. */
  follower(
    rules: Rule[],
    now: number,
  ): <T extends { item: string; title?: string }>(list: T[]) => (T & { title: string })[] {
    const hiding = rules.filter((rule) => rule.action === 'hide' && rule.shelf === undefined && isInForce(rule, now));
    const hiddenIds = new Set(hiding.flatMap(({ items = [] }) => items));
    const hiddenTags = new Set(hiding.flatMap(({ tags = [] }) => tags));
    const isShown = ({ id, tags = [], available, published = '' }: CatalogueItem): boolean =>
      available !== false &&
      !(Date.parse(published) > now) &&
      !hiddenIds.has(id) &&
      !tags.some((tag) => hiddenTags.has(tag));
    return (list) =>
      list.flatMap((entry) => {
        const item = this.edited ? this.edited.find(entry.item) : { id: entry.item, title: entry.title };
        return item && isShown(item) ? [{ ...entry, title: item.title ?? item.id }] : [];
      });
  }
}
