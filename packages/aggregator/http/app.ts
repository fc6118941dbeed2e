import cors from 'cors';
import express, { type Express, type Router } from 'express';
import { rateLimit } from 'express-rate-limit';
import type { Logger } from 'pino';
import { answerProbes } from '../doctor/probe.js';
import { Refusal } from '../rounds/refusal.js';
import type { HttpSettings } from '../setup/config.js';
import { clientAddress } from './address.js';
import { requireSecret } from './bearer.js';
import type { Metrics } from './metrics.js';
import { problemHandler } from './problem.js';
import type { Uploads } from './uploads.js';

export interface Service {
  settings: HttpSettings;
  log: Logger;
  metrics: Metrics;
  uploads: Uploads;
  adminSecret: string;
  /** Lets the doctor see whether the server has read the present keys.json. */
  fileKey?: string;
  onRefusal(refusal: Refusal): void;
  /** Rejects if the database does not answer. */
  probe(): Promise<unknown>;
  /** Rejects while its writes fail. */
  confirmWrites(): Promise<void>;
}

/** What every server has around its own routes: health, limits, CORS, metrics and errors. */
export function createApp(service: Service, ...routers: Router[]): Express {
  const { settings, metrics } = service;
  const limiter = rateLimit({
    windowMs: 60_000,
    limit: settings.limits.requestsPerMinute,
    legacyHeaders: false,
    validate: false,
    keyGenerator: (request) => clientAddress(request, settings.proxyHops),
    handler(_request, response, next) {
      response.set('retry-after', '60');
      next(new Refusal('rate-limited', `An address may make ${settings.limits.requestsPerMinute} requests a minute.`));
    },
  });
  return (
    express()
      .disable('x-powered-by')
      .disable('etag')
      .get('/healthz', (_, response) => response.json({ status: 'ok' }))
      // A CDN keeps one answer for every origin. Only the status, which other origins cannot read, gives a digest.
      .use('/v1/models', cors({ methods: ['GET'], maxAge: 86_400 }))
      .use(
        ['/v1/round', '/v1/model', '/v1/reports', '/v1/budget'],
        cors({
          origin: settings.allowedOrigins.includes('*') ? '*' : settings.allowedOrigins,
          methods: ['GET', 'POST'],
          maxAge: 86_400,
        }),
      )
      .use(limiter, answerProbes(service.adminSecret, settings.proxyHops, service.fileKey), ...routers)
      .get('/readyz', async (_, response) => {
        await service.confirmWrites();
        await service.probe();
        response.json({ status: 'ready' });
      })
      .get('/metrics', async (request, response) => {
        if (request.headers.authorization) requireSecret(request, service.adminSecret, 'admin');
        const registry = request.headers.authorization ? metrics.all : metrics.open;
        response
          .set('cache-control', 'no-store')
          .type(registry.contentType)
          .send(await registry.metrics());
      })
      .use(() => {
        throw new Refusal('not-found', 'There is no such route. docs/reference/routes.md lists them.');
      })
      .use(problemHandler(service.log, service.onRefusal))
  );
}
