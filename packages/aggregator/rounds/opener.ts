import { concat } from '@hushrec/shared/encoding';
import type { Envelope } from '@hushrec/shared/protocol';
import { Thread } from '../thread.js';

/** A batch leaves as soon as it is this long, so that the other thread works while this one reads more requests. */
const BATCH = 16;

export interface Batch {
  /** The secret sealing keys, in hex. */
  secrets: string[];
  /** Each envelope's context, and then what is sealed in it. */
  envelopes: Bundle;
}

/** Undefined for an envelope that does not open. */
export type Opened = Uint8Array | undefined;

/** Opens reports on a thread of their own, since that is a third of the work of taking one. */
export class Opener {
  readonly thread = new Thread<Batch, Bundle>('#open-worker');
  private readonly waiting: { envelope: Envelope; resolve(opened: Opened): void; reject(error: unknown): void }[] = [];

  private secrets: string[] = [];
  private hasStarted = false;

  /** Replaces the keys for reports that come after this. The thread drops the old ones even if none comes. */
  use(secrets: string[]): void {
    if (secrets.join() === this.secrets.join()) return;
    this.send();
    this.secrets = secrets;
    // A thread that has crashed holds no key.
    if (this.hasStarted) this.thread.ask({ secrets, envelopes: bundled([]) }).catch(() => {});
  }

  get isBusy(): boolean {
    return this.waiting.length > 0 || this.thread.isBusy;
  }

  open({ context, sealed }: Envelope): Promise<Opened> {
    const opened = new Promise<Opened>((resolve, reject) =>
      this.waiting.push({ envelope: { context, sealed }, resolve, reject }),
    );
    if (this.waiting.length === 1) setImmediate(() => this.send());
    if (this.waiting.length === BATCH) this.send();
    return opened;
  }

  close(): Promise<void> {
    this.hasStarted = false;
    return this.thread.close();
  }

  private send(): void {
    const taken = this.waiting.splice(0);
    if (taken.length === 0) return;
    this.hasStarted = true;
    const envelopes = bundled(taken.flatMap(({ envelope }) => [envelope.context, envelope.sealed]));
    this.thread.ask({ secrets: this.secrets, envelopes }).then(
      (opened) => partsOf(opened).forEach((content, place) => taken[place].resolve(content)),
      (error) => taken.forEach(({ reject }) => reject(error)),
    );
  }
}

/**
 * Many byte arrays in one buffer, which crosses to another thread far sooner than each would. It is copied and not
 * transferred: once a thread has detached any buffer, V8 checks all its typed arrays for that, which slows proofs by a fifth.
 */
export interface Bundle {
  buffer: ArrayBuffer;
  lengths: (number | undefined)[];
}

export function bundled(parts: (Uint8Array | undefined)[]): Bundle {
  return {
    buffer: concat(...parts.filter((part) => part !== undefined)).buffer as ArrayBuffer,
    lengths: parts.map((part) => part?.length),
  };
}

/** Views of the bundle's buffer. */
export function partsOf({ buffer, lengths }: Bundle): (Uint8Array | undefined)[] {
  let end = 0;
  return lengths.map((length) =>
    length === undefined ? undefined : new Uint8Array(buffer, (end += length) - length, length),
  );
}
