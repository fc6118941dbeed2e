import type { Schema } from '@hushrec/shared/encoding';
import type { Home } from './home.js';
import { withLock } from './lock.js';
import { guarded, rewrite, Slot, stringify } from './slot.js';
import type { DeviceStorage } from './storage.js';

/** Growing frees this part more than it takes, so that events which are stored in that moment cannot make it fail. */
const SLACK = 1 / 16;

/** In characters: a slot's length at first, and the most that it may grow to. */
export interface Room {
  least: number;
  most: number;
}

/**
 * A slot whose writes cannot fail because the history has filled the storage. Its room is taken when the recommender
 * first opens, before there is any history: the value is padded with spaces, and a second key holds the rest. So a
 * write replaces text of the same length, and the value grows only into what the second key gives up.
 */
export class ReservedSlot<T> extends Slot<T> {
  /** The length of the stored text, or 0 if it is not padded. */
  private length = 0;

  constructor(
    private readonly home: Home,
    storage: DeviceStorage,
    name: string,
    schema: Schema<T>,
    initial: () => T,
    readonly room: Room,
    copy?: (value: T) => T,
  ) {
    super(storage, home.prefix + name, schema, initial, copy);
  }

  /** As of the latest reading. */
  get isReserved(): boolean {
    return this.length > 0 || !this.home.isPadded;
  }

  /** How many more characters could ever fit beside `value`. It is negative if that alone could not. */
  roomBeside(value: T): number {
    return this.room.most - longest(value) - 1;
  }

  /** Makes room for `value` and `extra` more characters. Both must be public. Read the slot first. */
  async reserve(value?: T, extra = 0): Promise<void> {
    const { storage, key, room, home } = this;
    const needed = home.isPadded ? Math.min(room.most, longest(value) + extra + 1) : 0;
    // Room that was taken under another trust mode, or by an earlier version, is given back.
    if (!home.isPadded && this.length > 0) await guarded(() => storage.remove(`${key}:spare`));
    if (needed <= this.length || !home.isWritable) return;
    await withLock(`${home.prefix}room`, async () => {
      // Another tab may have made room meanwhile.
      await this.read().catch(() => {});
      const length = Math.min(room.most, Math.max(room.least, this.length, 2 ** Math.ceil(Math.log2(needed))));
      const spare = Math.ceil((room.most - length) * (1 + SLACK));
      if (room.least < room.most) await rewrite(storage, `${key}:spare`, () => stringify(null).padEnd(spare));
      await rewrite(storage, key, (text) => `${(text ?? stringify(this.decode(text))).trimEnd()} `.padEnd(length));
      this.length = length;
    });
  }

  protected override encode(value: T): string {
    return stringify(value).padEnd(this.home.isPadded ? this.length : 0);
  }

  protected override decode(text: string | null | undefined): T {
    this.length = text?.endsWith(' ') ? Math.min(text.length, this.room.most) : 0;
    return super.decode(text);
  }
}

/** The value's length with every whole number at its widest, since a time may say whether a draft was late. */
function longest(value: unknown): number {
  return stringify(value, (_, field) => (Number.isInteger(field) ? Number.MAX_SAFE_INTEGER : field)).length;
}
