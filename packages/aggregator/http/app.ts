import express, { type Express, type Response } from 'express';
import type { Logger } from 'pino';
import { hex, parseAs } from '../../shared/protocol/schemas.js';
import type { Aggregator } from '../aggregator.js';
import { Refusal } from '../rounds/refusal.js';
import { problemHandler } from './problem.js';

const MAX_REPORT_BYTES = 2 ** 20;

export function createApp({ coordinator, intake, store }: Aggregator, log: Logger): Express {
  const sendModel = async (response: Response, digest: string): Promise<void> => {
    const bytes = await store.model(digest);
    if (!bytes) throw new Refusal('not-found', 'There is no such model. Fetch /v1/round for the current digest.');
    response.set('etag', `"${digest}"`).type('application/octet-stream').send(Buffer.from(bytes));
  };
  return express()
    .disable('x-powered-by')
    .get('/healthz', (_, response) => response.json({ status: 'ok' }))
    .get('/v1/round', (_, response) =>
      response.set('cache-control', 'no-cache').type('json').send(Buffer.from(coordinator.current.status)),
    )
    .get('/v1/model', (_, response) => sendModel(response, coordinator.current.serving))
    .get('/v1/models/:digest', (request, response) =>
      sendModel(response, parseAs(hex(32), request.params.digest, 'The digest')),
    )
    .post('/v1/reports', express.raw({ limit: MAX_REPORT_BYTES, inflate: false }), async (request, response) => {
      if (!Buffer.isBuffer(request.body))
        throw new Refusal('wrong-type', 'Send the report as application/octet-stream.');
      response.status(202).json({ status: await intake.submit(request.body) });
    })
    .use(() => {
      throw new Refusal('not-found', 'There is no such route.');
    })
    .use(problemHandler(log));
}
