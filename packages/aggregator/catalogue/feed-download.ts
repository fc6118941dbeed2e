import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { unescape } from 'node:querystring';
import { pipeline } from 'node:stream/promises';
import { InputError } from '@hushrec/shared/errors';
import type { FeedVersion } from '../store/feed.js';
import type { FeedSettings } from './feed-settings.js';

/** Shorter parts of a URL, such as "rss", are ordinary words. */
const SHORTEST_SECRET = 8;

/** Why a feed was not taken. Neither text holds more of the URL than its origin. */
export class FeedError extends InputError {
  constructor(
    readonly what: string,
    readonly remedy: string,
  ) {
    super(`${what} ${remedy}`);
  }
}

export interface Download {
  version: FeedVersion;
  /** Undefined if the feed is the known one. */
  path?: string;
  /** Makes a message about that file fit to be shown. */
  tidy(message: string): string;
}

/** Downloads a feed to a temporary file, which lasts until `use` has settled. */
export async function withDownload<T>(
  settings: FeedSettings,
  use: (download: Download) => Promise<T>,
  known?: FeedVersion,
  stop?: AbortSignal,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'hushrec-feed-')).catch((error) => Promise.reject(unwritable(error)));
  const path = join(folder, 'feed');
  const { origin, username, password, pathname, searchParams } = new URL(settings.url);
  // A feed's server may quote the request in its answer.
  const secrets = [username, password, ...pathname.split('/'), ...searchParams.values(), ...searchParams.keys()]
    .flatMap((part) => [part, unescape(part)])
    .filter((part) => part.length >= SHORTEST_SECRET);
  const tidy = (message: string): string =>
    message
      .split(path)
      .map((piece) => secrets.reduce((text, secret) => text.replaceAll(secret, '***'), piece))
      .join(`${origin}/...`);
  try {
    const version = await download(settings, path, known, stop);
    return await use({ version, path: version.digest === known?.digest ? undefined : path, tidy });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function download(
  settings: FeedSettings,
  path: string,
  known?: FeedVersion,
  stop?: AbortSignal,
): Promise<FeedVersion> {
  const { timeoutSeconds, maxMegabytes } = settings;
  const url = new URL(settings.url);
  const feed = `The feed at ${url.origin}`;
  const headers = new Headers({ 'user-agent': 'Hushrec' });
  if (known?.etag) headers.set('if-none-match', known.etag);
  if (known?.lastModified) headers.set('if-modified-since', known.lastModified);
  // fetch takes no credentials in a URL. It drops this header at a redirect to another origin.
  if (url.username || url.password)
    headers.set(
      'authorization',
      `Basic ${Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64')}`,
    );
  url.username = url.password = '';

  const ending = new AbortController();
  const end = (): void => ending.abort();
  const timer = setTimeout(end, timeoutSeconds * 1000);
  stop?.addEventListener('abort', end);
  try {
    stop?.throwIfAborted();
    const { status, body, headers: answered } = await fetch(url, { headers, signal: ending.signal });
    if (status === 304 && known) return known;
    if (status !== 200 || !body) {
      const suspect = [401, 403].includes(status) ? 'the password or token in its URL' : 'its URL, and its server';
      throw new FeedError(`${feed} answered with status ${status}.`, `Check ${suspect}.`);
    }
    const hash = createHash('sha256');
    async function* counted(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
      let bytes = 0;
      for await (const chunk of chunks) {
        if ((bytes += chunk.length) > maxMegabytes * 2 ** 20)
          throw new FeedError(`${feed} is larger than ${maxMegabytes} MB.`, 'Raise the setting feed.maxMegabytes.');
        hash.update(chunk);
        yield chunk;
      }
    }
    await pipeline(counted(body as unknown as AsyncIterable<Uint8Array>), createWriteStream(path));
    const [etag, lastModified] = ['etag', 'last-modified'].map((name) => answered.get(name) ?? undefined);
    return { digest: hash.digest('hex'), etag, lastModified };
  } catch (error) {
    if (error instanceof FeedError) throw error;
    if (ending.signal.aborted)
      throw new FeedError(
        `${feed} took longer than ${timeoutSeconds} seconds.`,
        'Check its server, or raise the setting feed.timeoutSeconds.',
      );
    const { syscall, cause } = error as NodeJS.ErrnoException;
    if (syscall) throw unwritable(error as Error);
    // The code only, since a message may quote the URL.
    const code = (cause as NodeJS.ErrnoException | undefined)?.code;
    throw new FeedError(
      `${feed} cannot be downloaded${code ? ` (${code})` : ''}.`,
      'Check its URL, and that this machine can reach it.',
    );
  } finally {
    end();
    clearTimeout(timer);
    stop?.removeEventListener('abort', end);
  }
}

function unwritable({ code }: NodeJS.ErrnoException): FeedError {
  return new FeedError(
    `The feed cannot be saved in ${tmpdir()} (${code}).`,
    'Set the variable TMPDIR to a folder that can be written and has room for it.',
  );
}
