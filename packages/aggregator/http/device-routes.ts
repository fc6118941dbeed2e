import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Router, type Request, type Response } from 'express';
import { z } from 'zod';
import { accountReader } from '../access/tokens.js';
import type { Aggregator } from '../aggregator.js';
import { Refusal } from '../rounds/refusal.js';
import type { Models } from '../store/models.js';
import type { Service } from './app.js';
import { bearerOf } from './bearer.js';
import { receiveReport } from './report-upload.js';

const MODELS_CACHED = 4;
const digestSchema = z.string().regex(/^[0-9a-f]{64}$/, 'A digest is 64 hex digits.');
const reportSchema = z
  .string()
  .regex(/^[0-9a-f]{32}$/, "A report's id is 32 hex digits.")
  .optional();

export function deviceRoutes(aggregator: Aggregator, { settings, metrics, uploads }: Service): Router {
  const { board, voters, store, keys } = aggregator;
  const accountOf = accountReader(keys.enrolment, store.clock.unsetDate);
  const cachedModel = modelCache(store.models);

  async function sendModel(request: Request, response: Response, digest: string, caching: string): Promise<void> {
    const { plain, zipped } = await cachedModel(digest);
    response
      .set({ etag: `W/"${digest}"`, 'cache-control': caching })
      .vary('accept-encoding')
      .type('application/octet-stream');
    if (request.headers['accept-encoding'] && request.acceptsEncodings('gzip'))
      response.set('content-encoding', 'gzip').send(zipped);
    else response.send(plain);
  }

  /** The request's account. Under open enrolment there is none. */
  function enrolled(request: Request): string | undefined {
    if (settings.enrolment === 'open') return undefined;
    const account = accountOf(bearerOf(request));
    if (account !== undefined) return account;
    throw new Refusal(
      'unauthorised',
      "The token is missing, expired or not this server's. Mint one with mintToken, or hushrec token.",
    );
  }

  return Router()
    .post('/v1/reports', async (request, response) => {
      const stopTimer = metrics.reportSeconds.startTimer();
      const status = await receiveReport(aggregator, uploads, request, enrolled(request));
      metrics.reports.inc({ status });
      stopTimer();
      response.statusCode = 202;
      response.setHeader('content-type', 'application/json').end(JSON.stringify({ status }));
    })
    .get('/v1/budget', async (request, response) => {
      const account = enrolled(request);
      const report = reportSchema.parse(request.query.report);
      const revision = report === undefined ? undefined : await voters.revisionOf(report, account);
      response.set('cache-control', 'no-store').json({ ...(await voters.allowance(account)), revision });
    })
    .get('/v1/round', (_, response) => {
      const { status, signature } = board.current;
      const etag = `"${signature.slice(0, 32)}"`;
      response.set({ etag, 'cache-control': 'no-cache' }).type('json').send(Buffer.from(status));
    })
    .get('/v1/model', (request, response) => sendModel(request, response, board.current.serving, 'no-cache'))
    .get('/v1/models/:digest', (request, response) => {
      const digest = digestSchema.parse(request.params.digest);
      return sendModel(request, response, digest, 'public, max-age=31536000, immutable');
    });
}

/** Reads and compresses each model once, however many devices ask for it at the same time. */
function modelCache(models: Models): (digest: string) => Promise<{ plain: Buffer; zipped: Buffer }> {
  const cache = new Map<string, Promise<{ plain: Buffer; zipped: Buffer }>>();
  async function load(digest: string): Promise<{ plain: Buffer; zipped: Buffer }> {
    const bytes = await models.get(digest);
    if (!bytes) throw new Refusal('not-found', 'There is no such model. Fetch /v1/round for the current digest.');
    // Only a model that exists pushes another out.
    if (cache.size > MODELS_CACHED) cache.delete(cache.keys().next().value as string);
    return { plain: Buffer.from(bytes), zipped: await promisify(gzip)(bytes) };
  }
  return (digest) => {
    const loading = cache.get(digest) ?? load(digest);
    cache.set(digest, loading);
    loading.catch(() => cache.delete(digest));
    return loading;
  };
}
