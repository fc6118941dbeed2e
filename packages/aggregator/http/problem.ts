import { STATUS_CODES } from 'node:http';
import type { ErrorRequestHandler } from 'express';
import type { Logger } from 'pino';
import { FormatError } from '../../shared/protocol/packing.js';
import { Refusal } from '../rounds/refusal.js';

/** Turns every failure into problem+json (RFC 9457). */
export function problemHandler(log: Logger): ErrorRequestHandler {
  return (error, _request, response, _next) => {
    const { status, code, message } = asRefusal(error, log);
    response.status(status).type('application/problem+json');
    response.json({ type: `urn:hushrec:problem:${code}`, title: STATUS_CODES[status], status, detail: message });
  };
}

function asRefusal(error: Error & { status?: number }, log: Logger): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof FormatError) return new Refusal('malformed', error.message);
  if (error.status === 413) return new Refusal('too-large', 'The body is larger than this route takes.');
  if (error.status !== undefined && error.status < 500) return new Refusal('malformed', 'The request cannot be read.');
  log.error({ error: error.message }, 'a request failed');
  return new Refusal('internal', 'The server failed. Send the same request again later.');
}
