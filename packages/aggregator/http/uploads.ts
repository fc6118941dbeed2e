import type { IncomingMessage } from 'node:http';
import { Refusal } from '../rounds/refusal.js';
import type { HttpSettings } from '../setup/config.js';
import { clientAddress } from './address.js';
import { Body } from './body.js';

const MIB = 2 ** 20;
export const DEFAULT_MEGABYTES = 256;
/** Seven of the largest reports, which is more than one person's devices send at once. */
export const ACCOUNT_BYTES = 4 * MIB;
/** Counted for each request's socket, headers and objects, so that the number of small ones is capped too. */
export const REQUEST_BYTES = 2 ** 14;

interface Terms {
  limit: number;
  type?: string;
  account?: string;
  /** How much of a body of this size is worth keeping. Without it, all. */
  worthKeeping?(size: number): Promise<number>;
}

/** What one account, one address or the whole server has in flight. */
interface Quota {
  name: string;
  cap: number;
  used: number;
  /** Oldest first. */
  unfinished: Set<Upload>;
}

interface Upload {
  body: Body;
  bytes: number;
  quotas: Quota[];
}

/**
 * Caps the memory of bodies, from a request's headers to its answer. At a cap the oldest unfinished upload is told to
 * retry. Refusing the newest would let a few stalled uploads keep out everyone who shares their address.
 */
export class Uploads {
  private readonly quotas = new Map<string, Quota>();

  constructor(private readonly settings: Pick<HttpSettings, 'limits' | 'proxyHops'>) {}

  /** The body counts until `use` has settled. If only its start was kept, `ended` says when the rest has passed. */
  async receive<T>(
    request: IncomingMessage,
    { limit, type = 'application/octet-stream', account, worthKeeping }: Terms,
    use: (bytes: Buffer, ended: Promise<void>) => Promise<T>,
  ): Promise<T> {
    const body = new Body(request, limit, type);
    const upload: Upload = { body, bytes: 0, quotas: this.quotasOf(request, account) };
    try {
      this.admit(upload);
      const kept = Math.min(body.size, (await Promise.race([body.ended, worthKeeping?.(body.size)])) ?? Infinity);
      if (upload.bytes > 0) this.count(upload, REQUEST_BYTES + kept);
      const bytes = await body.read(kept);
      const finish = (): void => upload.quotas.forEach(({ unfinished }) => unfinished.delete(upload));
      body.ended.then(finish, finish);
      return await use(bytes, body.ended);
    } finally {
      this.release(upload);
    }
  }

  /** The narrowest comes first, so that a client displaces its own uploads before anyone else's. */
  private quotasOf(request: IncomingMessage, account?: string): Quota[] {
    const total = (this.settings.limits.uploadMegabytes ?? DEFAULT_MEGABYTES) * MIB;
    const caps = {
      ...(account !== undefined && { [`account ${account}`]: ACCOUNT_BYTES }),
      [`address ${clientAddress(request, this.settings.proxyHops)}`]: total / 2,
      all: total,
    };
    return Object.entries(caps).map(
      ([name, cap]) => this.quotas.get(name) ?? { name, cap, used: 0, unfinished: new Set() },
    );
  }

  private admit(upload: Upload): void {
    this.count(upload, REQUEST_BYTES + upload.body.size);
    for (const quota of upload.quotas) {
      this.quotas.set(quota.name, quota);
      quota.unfinished.add(upload);
    }
    for (const quota of upload.quotas) {
      // The last of them is the new one, which goes if the rest are whole and wait for their answers.
      for (const oldest of quota.unfinished) {
        if (quota.used <= quota.cap) break;
        this.release(oldest);
      }
    }
  }

  private count(upload: Upload, bytes: number): void {
    for (const quota of upload.quotas) quota.used += bytes - upload.bytes;
    upload.bytes = bytes;
  }

  private release(upload: Upload): void {
    if (upload.bytes === 0) return;
    const wasUnfinished = upload.quotas[0].unfinished.has(upload);
    this.count(upload, 0);
    for (const quota of upload.quotas) {
      quota.unfinished.delete(upload);
      if (quota.used === 0) this.quotas.delete(quota.name);
    }
    if (wasUnfinished)
      upload.body.stop(new Refusal('busy', 'Too many uploads are under way. Send the same bytes again later.'));
  }
}
