import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { RequestHandler } from 'express';
import { z } from 'zod';
import { forwardedAddresses } from '../http/address.js';
import { bearerOf } from '../http/bearer.js';

// A probe is a request to an ordinary route, so that it meets a proxy's rules for that route. The server says in a header
// how it arrived. Its mark is in Content-Type, which proxies pass on even where they drop headers that they do not know.

export const ECHO_HEADER = 'hushrec-probe';
/** What a probe claims in X-Forwarded-For. It is reserved for examples (RFC 5737), so no proxy adds it. */
export const CLAIMED_ADDRESS = '192.0.2.1';
const MARK = /^application\/octet-stream; ?probe=((\d{1,15})\.[0-9a-f]{32})\.([0-9a-f]{64})$/;
/** A mark that was overheard goes stale, and one from a clock in the wrong time zone still works. */
const MARK_MILLISECONDS = 86_400_000;

const echoSchema = z.object({
  proof: z.string(),
  now: z.number(),
  proxyHops: z.int(),
  /** How many addresses proxies put in X-Forwarded-For, and whether they left the claimed one before those. */
  forwarded: z.int(),
  keptClaim: z.boolean(),
  /** Whether the entry that names the client holds no IP address. An earlier release does not say. */
  isUnreadable: z.boolean().optional(),
  hasToken: z.boolean(),
  /** The Accept header as it arrived. An earlier version does not say. */
  accept: z.string().optional(),
  bytes: z.int(),
  /** The public half of the sealing key in the server's keys.json. An earlier release names it in the status. */
  fileKey: z.string().optional(),
});
export type Echo = z.infer<typeof echoSchema>;

function mac(adminSecret: string, side: 'probe' | 'echo', challenge: string): string {
  return createHmac('sha256', adminSecret).update(`${side} ${challenge}`).digest('hex');
}

/** The doctor's end. `echoIn` gives undefined unless the header is this server's answer to this very probe. */
export function newProbe(adminSecret: string): { contentType: string; echoIn(header: unknown): Echo | undefined } {
  const challenge = `${Date.now()}.${randomBytes(16).toString('hex')}`;
  return {
    contentType: `application/octet-stream; probe=${challenge}.${mac(adminSecret, 'probe', challenge)}`,
    echoIn(header) {
      try {
        const echo = echoSchema.parse(JSON.parse(String(header)));
        return echo.proof === mac(adminSecret, 'echo', challenge) ? echo : undefined;
      } catch {
        return undefined;
      }
    },
  };
}

/** The server's end. A probe's body is measured and dropped, and a probe without one goes on to its route. */
export function answerProbes(adminSecret: string, proxyHops: number, fileKey?: string): RequestHandler {
  return (request, response, next) => {
    const [, challenge, time, given] = MARK.exec(request.headers['content-type'] ?? '') ?? [];
    const isProbe =
      Math.abs(Date.now() - Number(time)) < MARK_MILLISECONDS &&
      timingSafeEqual(Buffer.from(given), Buffer.from(mac(adminSecret, 'probe', challenge)));
    if (!isProbe) return next();
    response.locals.isProbe = true;
    const addresses = forwardedAddresses(request);
    const claim = addresses.indexOf(CLAIMED_ADDRESS);
    const setEcho = (bytes: number): unknown =>
      response.set(
        ECHO_HEADER,
        JSON.stringify({
          proof: mac(adminSecret, 'echo', challenge),
          now: Date.now(),
          proxyHops,
          forwarded: addresses.length - 1 - claim,
          keptClaim: claim >= 0,
          isUnreadable: claim + 1 < addresses.length && !addresses[claim + 1],
          hasToken: bearerOf(request) !== '',
          accept: request.headers.accept?.slice(0, 200) ?? '',
          bytes,
          fileKey,
        } satisfies Echo),
      );
    if (request.method === 'POST') {
      let bytes = 0;
      request.on('data', (chunk: Buffer) => (bytes += chunk.length));
      return void request.on('end', () => (setEcho(bytes), response.status(204).end()));
    }
    // After a 304, a cache that rightly revalidates could pass on the echo of an earlier probe.
    delete request.headers['if-none-match'];
    setEcho(0);
    return next();
  };
}
