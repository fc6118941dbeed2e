import type { DeviceStorage } from '@hushrec/client-sdk/internal';
import type { FileRef } from '@hushrec/shared/encoding';
import { total } from '@hushrec/shared/math';

/** At most: base64 takes four characters for three bytes. */
const STORED_BYTES_A_BYTE = 4 / 3;

/** A virtual device's storage, which can tell its size. Of its model it holds only the files' names and lengths. */
export class DeviceDisk implements DeviceStorage {
  private readonly values = new Map<string, string>();
  private files: FileRef[] = [];

  async get(key: string): Promise<string | undefined> {
    return this.values.get(key);
  }

  async set(key: string, value: string): Promise<void> {
    this.values.set(key, value);
  }

  async remove(key: string): Promise<void> {
    this.values.delete(key);
  }

  async update(key: string, change: (value: string | undefined) => string): Promise<void> {
    this.values.set(key, change(this.values.get(key)));
  }

  /** Gives the bytes that a real device would have had to download. */
  keepModel(files: FileRef[]): number {
    const bytes = freshBytes(this.files, files);
    this.files = files;
    return bytes;
  }

  size(): number {
    const own = [...this.values].reduce((sum, [key, value]) => sum + key.length + value.length, 0);
    return own + Math.ceil(total(this.files.map(({ bytes }) => bytes)) * STORED_BYTES_A_BYTE);
  }
}

/** What a device that holds the first files has to fetch of the second. */
export function freshBytes(held: FileRef[], files: FileRef[]): number {
  const fresh = held === files ? [] : files.filter(({ digest }) => !held.some((file) => file.digest === digest));
  return total(fresh.map(({ bytes }) => bytes));
}
