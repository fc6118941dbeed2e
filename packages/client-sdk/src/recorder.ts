import type { ExportedData, ItemDetails, ItemId, OnShelf, PastEvent, TrackOptions } from './api.js';
import { Arms } from './arms.js';
import { demandLength, storedDetailsOf } from './details.js';
import { withPast, type Use } from './entry.js';
import { HushrecError } from './errors.js';
import type { History } from './history.js';
import {
  demand,
  demandEventType,
  demandOptions,
  idOf,
  idsOf,
  isPositive,
  isRecord,
  MOST_IMPORTED,
  onShelfOf,
  pastTime,
  shelfOf,
} from './input.js';
import { editsFrom } from './importing.js';
import { underTerms, type Edit, type Terms } from './sharing/consent.js';
import type { State } from './state.js';

/** An exported entry sums up an item's events in these. Read as one event, it would lose them. */
const SUMMED_FIELDS = ['clicks', 'events', 'shown', 'skipped', 'preferredTo', 'shareable'];

/** Checks what the user did and enters it in the history, or erases it. Nothing here starts a request. */
export class Recorder {
  readonly arms: Arms;

  constructor(private readonly state: State) {
    this.arms = new Arms(state);
  }

  async rate(item: ItemId, rating: number): Promise<void> {
    await this.record(item, this.rated('A rating', rating));
  }

  async click(item: ItemId, count: number | TrackOptions = 1): Promise<void> {
    if (isRecord(count)) return this.track(item, count as TrackOptions);
    demand(isPositive(count), 'A count', 'a number above 0', count);
    await this.record(item, { clicks: count as number });
  }

  async track(item: ItemId, options: TrackOptions = {}): Promise<void> {
    demandOptions('track', options, ['type', 'count', 'details', 'shelf', 'value']);
    this.state.noteUnknown('details', options.details, 'title, tags, vector');
    const onShelf = onShelfOf(options);
    const isShelfOnly = options.count === 0 && onShelf?.shelf;
    const amounts = this.tracked('', isShelfOnly ? { type: options.type } : options);
    const details = this.details('details', options.details);
    // Both begin at once, since the page may be closing.
    await Promise.all([
      onShelf && this.noteOnShelf(idOf(item), onShelf),
      isShelfOnly || this.record(item, { ...amounts, details }),
    ]);
  }

  /** Nothing is entered unless every event is sound. */
  async importHistory(events: readonly PastEvent[]): Promise<void> {
    const { history, platform } = this.state.parts;
    const isList = Array.isArray(events);
    demand(
      isList && events.length <= MOST_IMPORTED,
      'events',
      `an array of at most ${MOST_IMPORTED} events`,
      isList ? events.length : events,
    );
    const now = platform.now();
    const uses = Array.from(events, (event, i) => {
      const name = `events[${i}]`;
      demand(typeof event === 'object' && event !== null, name, 'an object with an item and a time', event);
      const summed = SUMMED_FIELDS.find((field) => field in event);
      if (summed) {
        throw new HushrecError(
          'invalid-input',
          `${name} has the field "${summed}", so it looks like part of an export. Pass the result of exportData() to importData() instead.`,
        );
      }
      const amounts =
        event.rating === undefined ? this.tracked(`${name}.`, event) : this.rated(`${name}.rating`, event.rating);
      const details = this.details(`${name}.details`, event.details);
      return {
        item: idOf(event.item, `${name}.item`),
        time: pastTime(`${name}.time`, event.time, now),
        details,
        ...amounts,
      };
    });
    const byItem = new Map<string, Use[]>(uses.map(({ item }) => [item, []]));
    for (const use of uses.sort((a, b) => a.time - b.time)) byItem.get(use.item)?.push(use);
    const enter =
      (own: Use[]) =>
      (terms: Terms): Edit => {
        const later = own.filter(({ time }) => time >= terms.from);
        return underTerms(
          terms,
          (old) => withPast(old, own),
          (part) => withPast(part, later),
          later.length === own.length,
        );
      };
    await this.state.write(() => history.addPast(new Map([...byItem].map(([item, own]) => [item, enter(own)]))));
  }

  async importData(data: ExportedData): Promise<void> {
    const { history, platform } = this.state.parts;
    const edits = editsFrom(data, platform.now());
    await this.state.write(() => history.addPast(edits));
  }

  async shown(items: readonly ItemId[], options?: { shelf?: string }): Promise<void> {
    const ids = idsOf('items', items);
    // An app may pass this method as a callback, which is then given other arguments too.
    const shelf = isRecord(options) ? this.state.noteUnknown('shown', options, 'shelf')?.shelf : undefined;
    // Impressions would move the items down, and so change the very list that is being measured.
    if (shelf !== undefined) return this.noteOnShelf('', { shelf: shelfOf(shelf), ...this.arms.tagOf(shelf) });
    await Promise.all(ids.map((item) => this.record(item, (old) => ({ shown: (old?.shown ?? 0) + 1 }))));
  }

  skip(item: ItemId): Promise<void> {
    return this.record(item, () => ({ skipped: true }));
  }

  async prefer(item: ItemId, other: ItemId): Promise<void> {
    const loser = idOf(other);
    demand(idOf(item) !== loser, 'The second item of prefer()', 'different from the first', other);
    await this.record(item, (old) => ({ preferredTo: [...new Set(old?.preferredTo).add(loser)] }));
  }

  async remove(item: ItemId): Promise<void> {
    const { state } = this;
    const { history } = state.parts;
    const id = idOf(item);
    await state.write(async () => {
      // That stores what a closed page left behind, which could otherwise bring the item back.
      await history.load();
      state.parts.home.tellOthers({ erased: id });
      await history.remove(id);
      await state.contributor.noteErasure();
      await state.visit.erase();
    });
  }

  forget(): Promise<void> {
    const { state } = this;
    return state.write(async () => {
      state.parts.home.tellOthers({ erased: null });
      await state.parts.history.erase();
      await state.contributor.forget();
      await state.visit.erase();
      state.error = undefined;
    });
  }

  private rated(name: string, rating: number): Pick<Use, 'rating'> {
    const model = this.state.parts.models.current?.parts.factors;
    const scale = model?.feedback === 'ratings' ? model.scale : undefined;
    const onScale = Number.isFinite(rating) && !(scale && (rating < scale.low || rating > scale.high));
    demand(onScale, name, scale ? `a number from ${scale.low} to ${scale.high}` : 'a number', rating);
    return { rating };
  }

  private tracked(prefix: string, { type, count = 1 }: TrackOptions): Pick<Use, 'clicks' | 'events'> {
    demand(isPositive(count), `${prefix}count`, 'a number above 0', count);
    if (type === undefined) return { clicks: count };
    demandEventType(`${prefix}type`, type, this.state.eventTypes());
    return { clicks: count, events: [[type, count]] };
  }

  private details(name: string, given?: ItemDetails): Use['details'] {
    const details = storedDetailsOf(name, given);
    if (given?.vector) demandLength(name, given.vector, this.state.view().vectorLength);
    return details;
  }

  private async noteOnShelf(item: string, onShelf: OnShelf): Promise<void> {
    this.state.demandOpen();
    await this.state.parts.history.noteOnShelf(item, onShelf);
    this.state.publish(() => true);
  }

  /** Stores one event and folds it into the current view, which is not built again. */
  private async record(item: ItemId, event: Parameters<History['change' | 'use']>[1]): Promise<void> {
    const { state } = this;
    const { history } = state.parts;
    state.demandOpen();
    const id = idOf(item);
    const entry = await (typeof event === 'function' ? history.change(id, event) : history.use(id, event));
    state.publish((view) => view.update(id, entry));
  }
}
