import { setImmediate as pause } from 'node:timers/promises';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import { type LiveMemory, standingOut } from '@hushrec/shared/training';
import { indexOf, ITEMS_A_STEP, newest, positionsOf, type SelectionIndex, type Steps } from './selection-index.js';
import { type Room, roomFor } from './selection-size.js';
import { fitsWhole } from './size.js';

/** The most of a section's room that pinned, new and rising items each take. The rest is for the most used. */
const PARTS = { pinned: 0.2, new: 0.2, rising: 0.2 };
/** Measuring an item takes a few microseconds. */
const MEASURED_A_STEP = 2048;

/** The arrays that `Selector` has given which leave items out. */
const selections = new WeakSet<CatalogueItem[]>();

export function isSelection(items?: CatalogueItem[]): boolean {
  return items !== undefined && selections.has(items);
}

/** Whether devices may get less than this whole catalogue. */
export function mayNeedSelection(settings: DeploymentSettings, items: CatalogueItem[]): boolean {
  const { megabytes, sections = [] } = settings.selection ?? {};
  return (
    settings.users === undefined && (megabytes !== undefined || sections.length > 0 || !fitsWhole(settings, items))
  );
}

/**
 * Chooses which items of a live deployment's catalogue devices hold. The choice follows from the catalogue, the rules and
 * released sums alone. So it costs no privacy, and replicas agree on it without storing it.
 */
export class Selector {
  private index?: SelectionIndex;
  private last?: { all: CatalogueItem[]; memory?: LiveMemory; pinned: string; held: CatalogueItem[] };
  private ranked?: { memory: LiveMemory; ids: string[] };

  constructor(private readonly settings: DeploymentSettings) {}

  /** In the catalogue's order. It is the same array until it has other items. */
  select(all: CatalogueItem[], memory?: LiveMemory, pinned: string[] = []): CatalogueItem[] {
    const steps = this.steps(all, memory, pinned);
    for (;;) {
      const { done, value } = steps.next();
      if (done) return value;
    }
  }

  /** The same, with requests answered in between. One call must end before the next begins. */
  async selectInSteps(all: CatalogueItem[], memory?: LiveMemory, pinned: string[] = []): Promise<CatalogueItem[]> {
    const steps = this.steps(all, memory, pinned);
    for (; ; await pause()) {
      const { done, value } = steps.next();
      if (done) return value;
    }
  }

  private *steps(all: CatalogueItem[], memory: LiveMemory | undefined, pinned: string[]): Steps<CatalogueItem[]> {
    const { settings, last } = this;
    const inputs = { all, memory, pinned: JSON.stringify(pinned) };
    if (last?.all === all && last.memory === memory && last.pinned === inputs.pinned) return last.held;
    const chosen = mayNeedSelection(settings, all) ? yield* this.choose(all, memory, pinned) : all;
    const isSame =
      chosen !== all &&
      isSelection(last?.held) &&
      last?.held.length === chosen.length &&
      last.held.every((item, i) => item === chosen[i]);
    const held = isSame ? last.held : chosen;
    if (held !== all) selections.add(held);
    this.last = { ...inputs, held };
    return held;
  }

  private *choose(all: CatalogueItem[], memory: LiveMemory | undefined, pinned: string[]): Steps<CatalogueItem[]> {
    const names = this.settings.selection?.sections ?? [];
    const index = (this.index = yield* indexOf(all, names, this.index));
    const room = roomFor(this.settings, index);
    const wanted = {
      pinned: pinned.length > 0 ? yield* positionsOf(pinned, index) : [],
      used: memory ? yield* positionsOf(this.byUse(memory), index) : [],
      rising: memory?.unheld ? standingOut(memory.unheld, index.keys) : [],
    };
    const isHeld = new Uint8Array(all.length);
    const filling = new Filling(index, room, isHeld, Math.max(1, names.length));
    for (let section = 0; section < filling.used.length; section++) {
      const isOffered = (position: number): boolean =>
        (index.sections[position] & (1 << section)) > 0 && !index.unavailable[position];
      yield* filling.add(wanted.pinned, section, PARTS.pinned);
      yield* filling.add(newest(index, Math.ceil(PARTS.new * room.items), isOffered), section, PARTS.new);
      yield* filling.add(wanted.rising, section, PARTS.rising);
    }
    for (let section = 0; section < filling.used.length; section++) {
      // An item that is unavailable keeps its place for as long as its use earns one, and so keeps what was learned.
      yield* filling.add(wanted.used, section, 1);
      yield* filling.add(index.keys.keys(), section, 1, (position) => !index.unavailable[position]);
      yield* filling.add(index.keys.keys(), section, 1);
    }
    const held: CatalogueItem[] = [];
    for (let position = 0; position < all.length; position++) if (isHeld[position]) held.push(all[position]);
    if (held.length > 0) return held.length < all.length ? held : all;
    throw new InputError(
      names.length > 0
        ? `No item has any of the tags in selection.sections: ${names.map((name) => JSON.stringify(name)).join(', ')}. Tag each item with its section, or remove the setting.`
        : 'No item fits in selection.megabytes. Raise the setting.',
    );
  }

  /** The items that devices held at the latest release, most used first. Those that they no longer hold must earn a place anew. */
  private byUse(memory: LiveMemory): string[] {
    if (this.ranked?.memory === memory) return this.ranked.ids;
    const { items, listed = items.length, averages } = memory.popularity;
    const heights = Float64Array.from({ length: listed }, (_, i) =>
      Math.max(...averages.map(({ logs }) => logs[i] ?? 0)),
    );
    const order = Array.from(heights.keys()).sort((a, b) => heights[b] - heights[a] || a - b);
    return (this.ranked = { memory, ids: order.map((i) => items[i]) }).ids;
  }
}

/** The room that each section has used. An item in several sections takes room in each. */
class Filling {
  readonly used: Float64Array;

  constructor(
    private readonly index: SelectionIndex,
    private readonly room: Room,
    private readonly isHeld: Uint8Array,
    sections: number,
  ) {
    this.used = new Float64Array(sections);
  }

  /** Takes this section's items in the given order, until they have taken `most` of its room, or it is full. */
  *add(
    positions: Iterable<number>,
    section: number,
    most: number,
    accepts?: (position: number) => boolean,
  ): Steps<void> {
    const { index, room, isHeld, used } = this;
    const limit = Math.min(1, used[section] + most);
    let work = 0;
    for (const position of positions) {
      if (++work > ITEMS_A_STEP) {
        work = 0;
        yield;
      }
      const bits = index.sections[position];
      if (!(bits & (1 << section)) || isHeld[position] || (accepts && !accepts(position))) continue;
      work += ITEMS_A_STEP / MEASURED_A_STEP;
      const part = room.partOf(position);
      if (used[section] + part > limit) return;
      if (used.some((sum, other) => bits & (1 << other) && sum + part > 1)) continue;
      for (let other = 0; other < used.length; other++) if (bits & (1 << other)) used[other] += part;
      isHeld[position] = 1;
    }
  }
}
