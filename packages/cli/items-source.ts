import { feedSchema, withDownload } from '@hushrec/aggregator';
import { InputError } from '@hushrec/shared/errors';

export function isUrl(items: string): boolean {
  return /^https?:\/\//i.test(items);
}

/** Reads what --items names: a file, or a feed's URL. */
export async function readSource<T extends { notes: string[] }>(
  items: string,
  read: (path: string) => Promise<T>,
): Promise<T> {
  if (!isUrl(items)) return read(items);
  const { data: settings } = feedSchema.safeParse({ url: items });
  if (!settings) throw new InputError('--items is not a valid URL. Percent-encode any special characters in it.');
  return withDownload(settings, async ({ path = '', tidy }) => {
    const result = await read(path).catch((error: Error) => {
      throw error instanceof InputError ? new InputError(tidy(error.message)) : error;
    });
    return { ...result, notes: result.notes.map(tidy) };
  });
}
