import { concat } from '@hushrec/shared/encoding';
import { asError, type ErrorCode, HushrecError } from '../errors.js';
import type { Timetable } from '../timetable.js';

/** A request fails after this long with nothing arriving. */
const TIMEOUT_MILLISECONDS = 60_000;
/** React Native's fetch shows no progress, so there a download is given the time that it needs at this rate. */
const SLOWEST_BYTES_PER_MILLISECOND = 16;
/** Without a reason, every abort would build an exception and its stack. */
const ENDED = 'ended';
/** The declared length is that of the compressed body, and compression makes a short or random file a little longer. */
const PACKING = { factor: 1.01, bytes: 100 };

/** Starts the time-out afresh, with this many milliseconds more. */
type Extend = (more?: number) => void;

export type Token = string | (() => string | Promise<string>);

/** Requests to the server. No request depends on the history, except the body of a report. */
export class Remote {
  private readonly underWay = new Set<() => void>();
  private isClosed = false;

  constructor(
    readonly url: string,
    readonly token: Token | undefined,
    private readonly fetcher: typeof fetch | undefined,
    readonly timetable: Timetable,
  ) {}

  close(): void {
    this.isClosed = true;
    for (const stop of this.underWay) stop();
  }

  demandWanted(signal?: AbortSignal): void {
    if (this.isClosed || signal?.aborted) throw new HushrecError('aborted', 'The sync was stopped.');
  }

  /** Fails with `tooLarge` as soon as the answer is known to pass `limit` bytes. */
  async get(
    path: string,
    limit: number,
    tooLarge: ErrorCode,
    signal?: AbortSignal,
    accept?: string,
  ): Promise<Uint8Array> {
    const { status, body } = await this.request(path, accept ? { headers: { accept } } : {}, limit, signal);
    if (status !== 200)
      throw new HushrecError(
        'network',
        `GET ${path} returned status ${status}. Check that \`url\` is the Hushrec server's address, and that the server is running.`,
      );
    if (!body) throw new HushrecError(tooLarge, `GET ${path} returned more than the limit of ${limit} bytes.`);
    return body;
  }

  /** With `started`, a page has made the request already. */
  request(
    path: string,
    init: RequestInit,
    limit: number,
    signal?: AbortSignal,
    started?: Promise<Response>,
  ): Promise<{ status: number; body?: Uint8Array }> {
    return this.stoppable(signal, async (own, extend) => {
      const start = (): Promise<Response> => {
        this.demandWanted(signal);
        extend(globalThis.navigator?.product === 'ReactNative' ? limit / SLOWEST_BYTES_PER_MILLISECOND : 0);
        return (this.fetcher ?? fetch)(this.url + path, { ...init, signal: init.keepalive ? undefined : own });
      };
      // A closing page cannot wait.
      const response = await (started ?? (init.keepalive ? start() : this.timetable.whenFree(start)));
      // The server never answers these routes with a page, but a proxy, a firewall or a hotel's network does.
      if (/html/.test(response.headers.get('content-type') ?? '')) throw notFromServer(path, response.status);
      return { status: response.status, body: await readAtMost(response, limit, extend) };
    }).catch((cause) => {
      throw asError(
        cause,
        'network',
        `${this.url} cannot be reached. Check the network, and that the server allows this page's origin. The device keeps using any model that it has.`,
      );
    });
  }

  /** Ends at a time-out, on `signal` and on close(), even if the work takes no notice. */
  async stoppable<T>(
    signal: AbortSignal | undefined,
    work: (own: AbortSignal, extend: Extend) => Promise<T>,
  ): Promise<T> {
    this.demandWanted(signal);
    const controller = new AbortController();
    let stop!: () => void;
    const stopped = new Promise<never>((_, reject) => (stop = () => reject(new Error('the request timed out'))));
    let timer = setTimeout(stop, TIMEOUT_MILLISECONDS);
    const extend: Extend = (more = 0) => {
      clearTimeout(timer);
      if (!controller.signal.aborted) timer = setTimeout(stop, TIMEOUT_MILLISECONDS + more);
    };
    signal?.addEventListener('abort', stop);
    this.underWay.add(stop);
    try {
      return await Promise.race([stopped, work(controller.signal, extend)]);
    } catch (cause) {
      this.demandWanted(signal);
      throw cause;
    } finally {
      // Also lets go of an answer that was too large to read to its end.
      controller.abort(ENDED);
      clearTimeout(timer);
      signal?.removeEventListener('abort', stop);
      this.underWay.delete(stop);
    }
  }
}

export function notFromServer(path: string, status: number): HushrecError {
  return new HushrecError(
    'network',
    `The response to ${path} (status ${status}) did not come from a Hushrec server. Check \`url\`, and any proxy in between.`,
  );
}

async function readAtMost(response: Response, limit: number, extend: Extend): Promise<Uint8Array | undefined> {
  if (Number(response.headers.get('content-length')) > PACKING.factor * limit + PACKING.bytes) return undefined;
  // React Native's fetch has no streams.
  const reader = response.body?.getReader?.();
  extend(reader ? 0 : limit / SLOWEST_BYTES_PER_MILLISECOND);
  const chunks = reader ? [] : [new Uint8Array(await response.arrayBuffer())];
  let size = chunks[0]?.length ?? 0;
  while (reader && size <= limit) {
    const { done, value } = await reader.read();
    if (done) break;
    extend();
    chunks.push(value);
    size += value.length;
  }
  return size > limit ? undefined : concat(...chunks);
}
