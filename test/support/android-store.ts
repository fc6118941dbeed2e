/** Android reads a row through a window of this size, and caps the database. Both count UTF-8 bytes. */
const [WINDOW_BYTES, DATABASE_BYTES] = [2 * 2 ** 20, 6 * 2 ** 20];

/** AsyncStorage as it is on Android: a long value can be written but not read, and the whole is limited. */
export function androidStore(initial: Iterable<[string, string]> = []) {
  const values = new Map(initial);
  const written: string[] = [];
  const size = (text = '') => Buffer.byteLength(text);
  let othersBytes = 0;
  const used = () => [...values.values()].reduce((sum, text) => sum + size(text), othersBytes);
  return {
    values,
    written,
    used,
    /** The app's own data takes all but this many bytes. */
    fill: (left = 0) => void (othersBytes += DATABASE_BYTES - left - used()),
    async getItem(key: string) {
      if (size(values.get(key)) > WINDOW_BYTES)
        throw new Error('Row too big to fit into CursorWindow requiredPos=0, totalRows=1');
      return values.get(key) ?? null;
    },
    async setItem(key: string, text: string) {
      if (used() - size(values.get(key)) + size(text) > DATABASE_BYTES)
        throw new Error('database or disk is full (code 13 SQLITE_FULL)');
      values.set(key, text);
      written.push(key);
    },
    removeItem: async (key: string) => void values.delete(key),
  };
}
