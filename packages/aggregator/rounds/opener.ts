import type { Envelope } from '../../shared/protocol/report.js';
import { Thread } from '../thread.js';

/** Small batches let the two threads work at the same time. */
const MAX_BATCH = 64;

export interface Batch {
  /** The secret sealing keys, in hex. */
  secrets: string[];
  envelopes: Envelope[];
}

/** Undefined for an envelope that does not open. */
export type Opened = Uint8Array | undefined;

/** Opens reports on a thread of their own, since that is a third of the work of taking one. */
export class Opener {
  private readonly thread = new Thread<Batch, Opened[]>('#open-worker');
  private readonly waiting: { envelope: Envelope; resolve(opened: Opened): void; reject(error: unknown): void }[] = [];
  private draining = false;

  constructor(private readonly secrets: string[]) {}

  open({ context, sealed }: Envelope): Promise<Opened> {
    const opened = new Promise<Opened>((resolve, reject) =>
      this.waiting.push({ envelope: { context, sealed }, resolve, reject }),
    );
    if (!this.draining) void this.drain();
    return opened;
  }

  close(): Promise<void> {
    return this.thread.close();
  }

  private async drain(): Promise<void> {
    this.draining = true;
    while (this.waiting.length > 0) {
      const taken = this.waiting.splice(0, MAX_BATCH);
      await this.thread.ask({ secrets: this.secrets, envelopes: taken.map(({ envelope }) => envelope) }).then(
        (opened) => taken.forEach(({ resolve }, place) => resolve(opened[place])),
        (error) => taken.forEach(({ reject }) => reject(error)),
      );
    }
    this.draining = false;
  }
}
