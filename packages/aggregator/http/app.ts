import cors from 'cors';
import express, { type Express, type RequestHandler, type Router } from 'express';
import { rateLimit } from 'express-rate-limit';
import type { Logger } from 'pino';
import { answerProbes } from '../doctor/probe.js';
import { LATE, within } from '../monitoring/deadline.js';
import { Refusal } from '../rounds/refusal.js';
import type { HttpSettings } from '../setup/config.js';
import { clientAddress } from './address.js';
import { requireSecret } from './bearer.js';
import type { Metrics } from './metrics.js';
import { problemHandler } from './problem.js';
import type { Uploads } from './uploads.js';

/** Shorter than the time that load balancers give a check. */
const READY_MILLISECONDS = 2000;
/** These have a limit of their own, so that the operator can still look in while visitors use up the proxy's. */
const OPERATOR_PATHS = /^\/(admin|v1\/admin|metrics|readyz)(\/|$)/;

export interface Service {
  settings: HttpSettings;
  log: Logger;
  metrics: Metrics;
  uploads: Uploads;
  adminSecret: string;
  /** Lets the doctor see whether the server has read the present keys.json. */
  fileKey?: string;
  onRefusal(refusal: Pick<Refusal, 'counted'>): void;
  /** Sees every request first. */
  watch?: RequestHandler;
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
    keyGenerator: (request) => `${clientAddress(request, settings.proxyHops)} ${OPERATOR_PATHS.test(request.path)}`,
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
      .use(service.watch ?? ((_request, _response, next) => next()))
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
        const checks = service.confirmWrites().then(() => service.probe());
        if ((await within(READY_MILLISECONDS, checks)) === LATE)
          throw new Refusal('unavailable', 'The server gets no answer from its database.');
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
