import { asError } from '../errors.js';

/**
 * Gives a function that loads a later part of the SDK. Firefox and older Chromium remember a failed import for the life
 * of the page, so it is made again under another address. Only their error says what a bundler has named the file.
 */
export function chunkLoader<T extends object>(
  load: () => Promise<T>,
  exported: keyof T,
  use: string,
): () => Promise<T> {
  let failures = 0;
  return () =>
    load().catch(async (cause) => {
      const url = /imported module: (\S+)$/.exec(cause?.message)?.[1];
      const chunk =
        url && (await importUrl<T>(`${url}${url.includes('?') ? '&' : '?'}retry=${failures}`).catch(() => {}));
      // A bundler that merges chunks may rename their exports too.
      if (chunk && chunk[exported]) return chunk;
      failures++;
      const advice = `The SDK's code for ${use} could not be loaded. Check that your site serves every file of the SDK or of your build.`;
      throw asError(cause, 'network', advice);
    });
}

async function importUrl<T>(url: string): Promise<T | undefined> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ url);
}
