import * as v from 'valibot';
import type { Schema } from '@hushrec/shared/encoding';
import { asError, HushrecError } from '../errors.js';
import { withLock } from './lock.js';
import type { DeviceStorage } from './storage.js';

/**
 * Version 2 has `sharing`, which says what consent covers. Only a value with that field is marked so, since an SDK that
 * does not know the field must refuse the value, and may go on reading any other.
 */
const LATEST_VERSION = 2;

/** A write that is left to a page. */
export interface Note {
  key: string;
  text: string;
}

/** One versioned, validated value under one key. What it cannot read it reports, and never replaces unasked. */
export class Slot<T> {
  private last?: { text: string; value: T };

  constructor(
    protected readonly storage: DeviceStorage,
    protected readonly key: string,
    private readonly schema: Schema<T>,
    private readonly initial: () => T,
    /** With a way to copy the value, text that has not changed is not parsed again. */
    private readonly copy?: (value: T) => T,
  ) {}

  async read(): Promise<T> {
    return this.decode(await guarded(() => this.storage.get(this.key)));
  }

  /** Changes the stored value atomically and returns the result. If `change` throws, nothing is written. */
  async update(change: (value: T) => unknown): Promise<T> {
    let value!: T;
    await rewrite(this.storage, this.key, (text) => {
      change((value = this.decode(text)));
      return this.remember(this.encode(value), value);
    });
    return value;
  }

  write(value: T): Promise<void> {
    return guarded(() => withLock(this.key, () => this.storage.set(this.key, this.encode(value))));
  }

  /** Starts a write at once, for a closing page. It may be lost. */
  writeNow(value: T): void {
    guarded(() => this.storage.set(this.key, this.encode(value))).catch(() => {});
  }

  noteOf(value: T): Note {
    return { key: this.key, text: this.encode(value) };
  }

  erase(): Promise<void> {
    this.last = undefined;
    return guarded(() => withLock(this.key, () => this.storage.remove(this.key)));
  }

  protected encode(value: T): string {
    return stringify(value);
  }

  protected decode(text: string | null | undefined): T {
    if (text === null || text === undefined) return this.initial();
    if (this.copy && text === this.last?.text) return this.copy(this.last.value);
    const stored = parseJson(text);
    if (typeof stored?.version === 'number' && stored.version > LATEST_VERSION) {
      throw new HushrecError(
        'storage-newer',
        `The stored value "${this.key}" was written by a newer SDK. Upgrade the SDK in your app.`,
      );
    }
    const result = v.safeParse(this.schema, stored?.value);
    if ((stored?.version !== 1 && stored?.version !== 2) || !result.success) {
      throw new HushrecError(
        'storage-corrupt',
        `The stored value "${this.key}" is damaged. Call forget() to erase the history and repair the storage.`,
      );
    }
    this.remember(text, result.output);
    return result.output;
  }

  private remember(text: string, value: T): string {
    if (this.copy) this.last = { text, value: this.copy(value) };
    return text;
  }
}

export function stringify(value: unknown, replacer?: (key: string, field: unknown) => unknown): string {
  const text = JSON.stringify(value ?? null, replacer);
  return `{"version":${text.includes('"sharing":{') ? 2 : 1},"value":${text}}`;
}

/** Reads and writes one key as a single step. */
export function rewrite(
  storage: DeviceStorage,
  key: string,
  change: (text: string | null | undefined) => string,
): Promise<void> {
  return guarded(
    () => storage.update?.(key, change) ?? withLock(key, async () => storage.set(key, change(await storage.get(key)))),
  );
}

export function parseJson(text: string): { version?: unknown; value?: unknown } | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Gives what the store throws a code. */
export async function guarded<T>(operation: () => Promise<T>): Promise<T> {
  try {
    return await operation();
  } catch (cause) {
    // Android's two messages for a value that is too long to read. It can still be replaced or removed.
    if (/row too big|read row/i.test(String(cause)))
      throw asError(
        cause,
        'storage-corrupt',
        'A stored value is damaged. Call forget() to erase the history and repair the storage.',
      );
    if (/quota|full|space/i.test(String(cause)))
      throw asError(
        cause,
        'storage-full',
        'Storage is full. Free some space on the device, or shorten the history with remove() or forget().',
      );
    throw asError(
      cause,
      'storage-blocked',
      'Storage cannot be used. Allow this site to store data, or pass another store as `storage`.',
    );
  }
}
