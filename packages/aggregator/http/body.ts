import type { IncomingMessage } from 'node:http';
import { Refusal } from '../rounds/refusal.js';

/** The SDK gives up after as long. */
export const UPLOAD_SECONDS = 60;

/** A request's body on its way in. It is refused as soon as it is known to be too large, and not at its end. */
export class Body {
  /** The most bytes that it can have. */
  readonly size: number;
  /** Resolves at the last byte, and rejects if that will not be read. */
  readonly ended: Promise<void>;
  stop!: (refusal: Refusal) => void;

  constructor(
    private readonly request: IncomingMessage,
    private readonly limit: number,
    type: string,
  ) {
    const { headers } = request;
    this.size = Number(headers['content-length'] ?? limit);
    if (this.size > limit) throw tooLarge(limit);
    if (headers['content-type']?.split(';')[0].trim().toLowerCase() !== type || headers['content-encoding'])
      throw new Refusal('wrong-type', `Send the body as ${type}, uncompressed.`);
    const timer = setTimeout(() => {
      this.stop(new Refusal('too-slow', `The body took over ${UPLOAD_SECONDS} seconds. Send the same bytes again.`));
    }, UPLOAD_SECONDS * 1000).unref();
    this.ended = new Promise((resolve, reject) => {
      this.stop = reject;
      request.on('end', resolve).on('error', () => reject(new Refusal('malformed', 'The body was cut short.')));
    });
    const letGo = (): void => {
      clearTimeout(timer);
      request.removeAllListeners('data').resume();
    };
    this.ended.then(letGo, letGo);
  }

  /** Gives the body or, as soon as they are in, the first `count` bytes of a longer one, whose rest is dropped. */
  read(count: number): Promise<Buffer> {
    // One buffer, since a list of tiny chunks would take many times their size.
    const bytes = Buffer.allocUnsafe(count);
    let received = 0;
    return new Promise((resolve, reject) => {
      this.request.on('data', (chunk: Buffer) => {
        if (received < count) chunk.copy(bytes, received);
        received += chunk.length;
        if (received > this.limit) this.stop(tooLarge(this.limit));
        else if (received > count) resolve(bytes);
      });
      this.ended.then(() => resolve(bytes.subarray(0, received)), reject);
    });
  }
}

export function tooLarge(limit: number): Refusal {
  return new Refusal('too-large', `The body is larger than the limit of ${limit} bytes.`);
}
