import { once } from 'node:events';
import { createServer, IncomingMessage, type Server, type ServerOptions, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Express } from 'express';
import type { Logger } from 'pino';
import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { isLive } from '@hushrec/shared/protocol';
import type { Aggregator } from '../aggregator.js';
import { Monitor, type Premises } from '../monitoring/monitor.js';
import { Visitors } from '../monitoring/visitors.js';
import { isUnderWay } from '../rounds/board.js';
import type { PeriodBudget, Standing } from '../rounds/budget.js';
import { Refusal, SETTINGS_CHANGED } from '../rounds/refusal.js';
import type { HttpSettings } from '../setup/config.js';
import { adminRoutes } from './admin-routes.js';
import { createApp, type Service } from './app.js';
import { UPLOAD_SECONDS } from './body.js';
import { deviceRoutes } from './device-routes.js';
import { serveEvents } from './events.js';
import { addHealthMetrics } from './health-metrics.js';
import { itemRoutes } from './item-routes.js';
import { createMetrics } from './metrics.js';
import { Shelves } from '../shelves/shelves.js';
import { experimentRoutes } from './experiment-routes.js';
import { ruleRoutes } from './rule-routes.js';
import { type RankShelf, rankShelf } from './shelf-ranking.js';
import { previewRoutes, shelfRoutes } from './shelf-routes.js';
import { Uploads } from './uploads.js';

/** How long requests under way get to finish when the server stops. */
const DRAIN_MILLISECONDS = 5000;
/** Longer than load balancers keep an idle connection, Google's 600 s included, so that they are the ones to close it. */
export const KEEP_ALIVE_SECONDS = 620;

export interface Listener {
  url: string;
  close(): Promise<void>;
}

/** Without `catalogue`, as in the simulator, items cannot be edited. */
export async function listen(
  aggregator: Aggregator,
  settings: HttpSettings,
  log: Logger,
  premises: Premises = {},
  rank: RankShelf = rankShelf,
): Promise<Listener & { tend(): Promise<void> }> {
  const { catalogue } = premises;
  const { board, store, kinds, coordinator, refusals } = aggregator;
  const service = serviceOf(aggregator, coordinator.training.budget, () => kinds.deployment.standing(), settings, log);
  const { gauge } = service.metrics;
  gauge('run', 'The number of the latest training run.', () => board.current.run, true);
  gauge('round', 'Rounds finished in that run.', () => board.current.round, true);
  gauge('round_open', '1 while a round takes reports.', () => Number(board.current.phase === 'open'), true);
  gauge(
    'run_failed',
    '1 if the latest run produced no model. A live deployment shows the latest round that has ended.',
    async () => {
      const [latest, before] = await store.runs.recent(2);
      const judged = before && isLive(JSON.parse(before.plan)) && isUnderWay(latest) ? before : latest;
      return Number(['failed', 'abandoned'].includes(judged.phase) && judged.note !== SETTINGS_CHANGED);
    },
  );
  gauge('round_reports', 'Reports in the open round.', () => kinds.round(board.current.plan).reports(board.current));
  gauge(
    'round_windows',
    'Windows that the open live round has released.',
    async () => (await store.windows.of(board.current.run)).closing.window,
  );
  gauge(
    'reports_waiting_for_helper',
    'Under split, the acknowledged reports that the helper has not yet confirmed.',
    () => store.outbox.count(),
  );
  gauge(
    'extra_local_reports',
    'Local reports that were refused because their account had already reported or spent its budget.',
    () => refusals.extraLocalReports(),
  );

  const visitors: Visitors = new Visitors({
    settings,
    enrolmentSecrets: aggregator.keys.enrolment,
    onVisit: (origin) => monitor.steps.noteVisit(origin),
    onBlocked: () => service.onRefusal({ counted: 'origin-not-allowed' }),
  });
  const monitor = new Monitor(aggregator, visitors, premises);
  async function probe(): Promise<unknown> {
    const stall = premises.stalls?.problems().find(({ severity }) => severity === 'stops-visitors');
    if (stall) throw new Refusal('unavailable', stall.what);
    return service.probe();
  }
  addHealthMetrics(service.metrics.all, monitor);

  const admin = adminRoutes(aggregator, settings, monitor);
  if (catalogue)
    admin.use(itemRoutes(catalogue, coordinator, service.uploads), previewRoutes(aggregator, rank, catalogue));
  admin.use(ruleRoutes(aggregator, service.uploads), experimentRoutes(new Shelves(aggregator), service.uploads));
  const app = createApp(
    { ...service, probe, watch: visitors.watch },
    deviceRoutes(aggregator, service),
    shelfRoutes(aggregator, rank),
    admin,
  );
  const { server, url, close } = await bind(app, settings);
  monitor.port = (server.address() as AddressInfo).port;
  const closeEvents = serveEvents(server, aggregator, service, visitors);
  return {
    url,
    tend: () => monitor.tend(),
    close() {
      closeEvents();
      return close();
    },
  };
}

export function serviceOf(
  { store, keys, refusals }: Pick<Aggregator, 'store' | 'keys' | 'refusals'>,
  budget: PeriodBudget,
  standing: () => Promise<Standing>,
  settings: HttpSettings,
  log: Logger,
): Service {
  const metrics = createMetrics();
  metrics.gauge(
    'epsilon_spent',
    'Epsilon spent within the period. A live deployment shows the account that spent the most. With open enrolment, the figure is for one device or one live report. A helper leaves out live rounds.',
    async () => (await standing()).spent,
  );
  metrics.gauge('epsilon_left', 'What the ledger still allows within the period.', async () => (await standing()).left);
  metrics.gauge('epsilon_budget', 'Epsilon allowed within a period.', () => budget.epsilon);
  metrics.gauge('clock_stepped', "1 for a day after a machine's clock has jumped, or a long outage has ended.", () =>
    Number(store.clock.noticed !== undefined),
  );
  return {
    settings,
    log,
    metrics,
    uploads: new Uploads(settings),
    adminSecret: keys.admin,
    fileKey: toHex(keys.sealing[0].publicKey),
    probe: () => store.ledger.restoredAt(),
    confirmWrites: () => store.engine.writes.confirm(store.engine.db),
    onRefusal({ counted }) {
      metrics.refusals.inc({ cause: counted });
      refusals.add(counted);
    },
  };
}

export async function bind(
  app: Express,
  { host, port, keepAliveSeconds = KEEP_ALIVE_SECONDS }: HttpSettings,
): Promise<Listener & { server: Server }> {
  const server = createServer(
    {
      // Later than the routes' own limit, since Node's answer does not ask for a retry.
      requestTimeout: (UPLOAD_SECONDS + 30) * 1000,
      headersTimeout: 20_000,
      keepAliveTimeout: keepAliveSeconds * 1000,
      ...messageClasses(app),
    },
    app,
  );
  await once(server.listen({ port, host, backlog: 4096 }), 'listening').catch((error: Error) => {
    throw new InputError(`Cannot listen on ${host}:${port} (${error.message}). Choose another --port or --host.`);
  });
  return {
    server,
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      const sweeping = setInterval(() => server.closeIdleConnections(), 20);
      const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MILLISECONDS);
      await once(server.close(), 'close');
      clearInterval(sweeping);
      clearTimeout(deadline);
    },
  };
}

/** Express changes the prototype of each request and response, which is slow unless they are born with that one. */
function messageClasses(app: Express): ServerOptions {
  class Request extends IncomingMessage {
    private offersUpgrade?: boolean;

    /** Node gives every upgrade to the WebSocket's listener. Any other offer, such as h2c, is an ordinary request. */
    get upgrade(): boolean {
      return (
        Boolean(this.offersUpgrade) && (this.method === 'CONNECT' || /websocket/i.test(this.headers.upgrade ?? ''))
      );
    }

    set upgrade(offers: boolean) {
      this.offersUpgrade = offers;
    }
  }
  class Response extends ServerResponse {}
  app.request = Object.setPrototypeOf(Request.prototype, app.request);
  app.response = Object.setPrototypeOf(Response.prototype, app.response);
  return { IncomingMessage: Request, ServerResponse: Response as typeof ServerResponse };
}
