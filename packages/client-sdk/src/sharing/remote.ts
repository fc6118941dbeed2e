import { concat } from '@hushrec/shared/protocol';
import { asError, HushrecError, type ErrorCode } from '../errors.js';
import type { Timetable } from '../timetable.js';

const TIMEOUT_MILLISECONDS = 60_000;
/** Without a reason, every abort would build an exception and its stack. */
const ENDED = 'ended';

export type Token = string | (() => string | Promise<string>);

/** Requests to the aggregator. No request depends on the history, except the body of a report. */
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
  async get(path: string, limit: number, tooLarge: ErrorCode, signal?: AbortSignal): Promise<Uint8Array> {
    const { status, body } = await this.request(path, {}, limit, signal);
    if (status !== 200)
      throw new HushrecError('network', `GET ${path} gave status ${status}. Check \`url\` and the server.`);
    if (!body) throw new HushrecError(tooLarge, `GET ${path} gave more than the limit of ${limit} bytes.`);
    return body;
  }

  request(
    path: string,
    init: RequestInit,
    limit: number,
    signal?: AbortSignal,
  ): Promise<{ status: number; body?: Uint8Array }> {
    return this.stoppable(signal, async (own) => {
      const start = (): Promise<Response> => {
        this.demandWanted(signal);
        return (this.fetcher ?? fetch)(this.url + path, { ...init, signal: init.keepalive ? undefined : own });
      };
      // A closing page cannot wait.
      const response = await (init.keepalive ? start() : this.timetable.whenFree(start));
      return { status: response.status, body: await readAtMost(response, limit) };
    }).catch((cause) => {
      throw asError(cause, 'network', `${this.url} cannot be reached. The device goes on with its stored model.`);
    });
  }

  /** Ends at a time-out, on `signal` and on close(), even if the work takes no notice. */
  async stoppable<T>(signal: AbortSignal | undefined, work: (own: AbortSignal) => Promise<T>): Promise<T> {
    this.demandWanted(signal);
    const controller = new AbortController();
    let stop!: () => void;
    const stopped = new Promise<never>((_, reject) => (stop = () => reject(new Error('no answer in time'))));
    const timer = setTimeout(stop, TIMEOUT_MILLISECONDS);
    signal?.addEventListener('abort', stop);
    this.underWay.add(stop);
    try {
      return await Promise.race([stopped, work(controller.signal)]);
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

async function readAtMost(response: Response, limit: number): Promise<Uint8Array | undefined> {
  if (Number(response.headers.get('content-length')) > limit) return undefined;
  // React Native's fetch has no streams.
  const reader = response.body?.getReader?.();
  const chunks = reader ? [] : [new Uint8Array(await response.arrayBuffer())];
  let size = chunks[0]?.length ?? 0;
  while (reader && size <= limit) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    size += value.length;
  }
  return size > limit ? undefined : concat(...chunks);
}
