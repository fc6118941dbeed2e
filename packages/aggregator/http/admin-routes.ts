import { fileURLToPath } from 'node:url';
import express, { Router } from 'express';
import { z } from 'zod';
import type { Aggregator } from '../aggregator.js';
import type { Monitor } from '../monitoring/monitor.js';
import { isUnderWay } from '../rounds/board.js';
import { Refusal } from '../rounds/refusal.js';
import type { HttpSettings } from '../setup/config.js';
import type { Clock } from '../store/clock.js';
import { requireSecret } from './bearer.js';
import type { Overview } from './overview-schema.js';
import { overviewOf } from './overview.js';

/** The build puts the dashboard's files here. They hold no data: the page asks for the secret and then for that. */
const DASHBOARD = fileURLToPath(new URL('./dashboard/', import.meta.url));
const PAGE_HEADERS = {
  'content-security-policy':
    "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
};

const runSchema = z.int32('A run is a whole number.');

export function dashboardRoutes(secret: string, clock: Clock, overview: () => Promise<Overview>): Router {
  return Router({ strict: true })
    .get('/admin', (_, response) => response.sendFile('index.html', { root: DASHBOARD, headers: PAGE_HEADERS }))
    .get('/admin/', (_, response) => response.redirect('../admin'))
    .use('/admin', express.static(DASHBOARD, { index: false, redirect: false }))
    .use('/v1/admin', (request, response, next) => {
      requireSecret(request, secret, 'admin');
      response.set('cache-control', 'no-store');
      next();
    })
    .get('/v1/admin/overview', async (_, response) => response.json(await overview()))
    .post('/v1/admin/clock', async (_, response) => {
      await clock.confirm();
      response.json(await overview());
    });
}

/** The dashboard, and the actions that only a leader has. */
export function adminRoutes(aggregator: Aggregator, { enrolment }: HttpSettings, monitor: Monitor): Router {
  const { board, coordinator, store, keys, refusals, kinds } = aggregator;
  const { rule } = coordinator.training;
  async function overview(): Promise<Overview> {
    const { idle, hold } = await kinds.deployment.notices(await board.refresh());
    const budget = {
      ...(await kinds.deployment.standing()),
      ...(enrolment === 'open' && kinds.deployment.openScope),
      ...(enrolment === 'guests' && { hasGuests: true }),
      extraLocalReports: await refusals.extraLocalReports(),
    };
    // A catalogue that cannot be read can hold up a run too, in the same words.
    const objections = new Set([coordinator.objection ?? hold, coordinator.listing.objection]);
    return overviewOf({
      role: 'leader',
      store,
      refusals,
      budget,
      rule,
      kindOf: kinds.round,
      idle,
      objection: [...objections].filter(Boolean).join(' ') || undefined,
    });
  }
  return dashboardRoutes(keys.admin, store.clock, overview)
    .get('/v1/admin/health', async (_, response) => response.json(await monitor.health()))
    .post('/v1/admin/runs', async (_, response) => {
      const { run, phase } = await board.refresh();
      const objection = isUnderWay({ phase }) ? `Run ${run} has not ended yet.` : await coordinator.startRun(run + 1);
      if (objection) throw new Refusal('cannot-start', objection);
      response.json(await overview());
    })
    .post('/v1/admin/runs/:run/abandon', async (request, response) => {
      const run = runSchema.parse(Number(request.params.run));
      if (!(await store.runs.abandon({ run }, 'The operator ended it.')))
        throw new Refusal('not-found', `Run ${run} is not under way.`);
      response.json(await overview());
    })
    .post('/v1/admin/runs/:run/publish', async (request, response) => {
      const run = runSchema.parse(Number(request.params.run));
      if (!(await store.models.putBack(run)))
        throw new Refusal('not-found', `There is no finished run ${run} of a scheduled plan.`);
      response.json(await overview());
    });
}
