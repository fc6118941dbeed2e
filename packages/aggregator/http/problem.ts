import { STATUS_CODES } from 'node:http';
import type { ErrorRequestHandler } from 'express';
import type { Logger } from 'pino';
import { z } from 'zod';
import { FormatError } from '@hushrec/shared/encoding';
import { DiskFullError } from '../disk-full.js';
import { CAUSES, Refusal } from '../rounds/refusal.js';

/** Time for a client that is still sending to read the refusal, before its connection is cut. */
const LINGER_MILLISECONDS = 2000;

export const problemSchema = z.object({
  type: z.enum(CAUSES.map((cause) => `urn:hushrec:problem:${cause}`)),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
});

/** RFC 9457. */
export function problemOf({ code, status, message }: Refusal): z.infer<typeof problemSchema> {
  return { type: `urn:hushrec:problem:${code}`, title: STATUS_CODES[status] as string, status, detail: message };
}

export function problemHandler(log: Logger, onRefusal: (refusal: Refusal) => void): ErrorRequestHandler {
  return (error, request, response, _next) => {
    const refusal = asRefusal(error, log);
    response.locals.refusal = refusal;
    if (!response.locals.isProbe) onRefusal(refusal);
    if (refusal.status === 401) response.set('www-authenticate', 'Bearer');
    response
      .status(refusal.status)
      .set('cache-control', 'no-store')
      .type('application/problem+json')
      .json(problemOf(refusal));
    if (!request.complete) setTimeout(() => request.complete || request.destroy(), LINGER_MILLISECONDS).unref();
  };
}

function asRefusal(error: Error & { status?: number }, log: Logger): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof FormatError) return new Refusal('malformed', error.message);
  if (error instanceof z.ZodError) return new Refusal('malformed', error.issues[0].message);
  if (error.status !== undefined && error.status < 500) return new Refusal('malformed', 'The request cannot be read.');
  // The message only: a driver's error object can carry the statement's values.
  log.error({ error: error.message }, 'a request failed');
  const cause =
    error instanceof DiskFullError
      ? "The server's disk is full, and its operator must free some space."
      : 'The server cannot do this now.';
  return new Refusal('unavailable', `${cause} Send the same request again later.`);
}
