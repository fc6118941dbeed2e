import type { Logger } from 'pino';
import type { Keys } from '../access/keys.js';
import { dashboardRoutes } from '../http/admin-routes.js';
import { createApp } from '../http/app.js';
import { bind, serviceOf, type Listener } from '../http/listen.js';
import { overviewOf } from '../http/overview.js';
import { standingByRounds, type Standing } from '../rounds/budget.js';
import type { HttpSettings } from '../setup/config.js';
import { RefusalCounts } from '../store/refusals.js';
import { deleteInSteps } from '../store/steps.js';
import type { HelperApi } from './api.js';
import { helperRoutes } from './channel.js';
import type { Helper } from './helper.js';

/** The helper's server. Only its leader and its own operator talk to it; devices never do. */
export async function listenAsHelper(
  helper: Helper,
  keys: Keys,
  settings: HttpSettings,
  log: Logger,
): Promise<Listener & { tend(): Promise<void> }> {
  const { store, policy } = helper;
  const refusals = new RefusalCounts(store.engine);
  // Live rounds are not in it: only devices and the leader know who answered those, and with what weight.
  const standing = (): Promise<Standing> => standingByRounds(store.ledger, policy.budget, 'scheduled');
  const service = serviceOf({ store, keys, refusals }, policy.budget, standing, settings, log);
  const routes = helperRoutes(countingFailures(helper, refusals), keys.channel, service.uploads, (refusal) => {
    log.warn(`refused the leader: ${refusal.message}`);
    service.onRefusal(refusal);
  });
  const overview = async (): ReturnType<typeof overviewOf> =>
    overviewOf({
      role: 'helper',
      store,
      refusals,
      budget: await standing(),
      rule: { minReports: policy.minReports, windowSeconds: 0 },
      idle: 'Waiting for the leader.',
    });
  const listener = await bind(
    createApp({ ...service, probe: helper.confirmLedger }, routes, dashboardRoutes(keys.admin, store.clock, overview)),
    settings,
  );
  return {
    ...listener,
    async tend() {
      // This replica's marker then also covers what the others have released.
      await helper.confirmLedger();
      await store.clock.tend();
      const state = await store.runs.state();
      // A round that has ended keeps its receipts while it takes late reports, or a report could be counted again.
      const round = state && (await store.windows.of(state.run)).last ? 0 : state?.round;
      if (state) await deleteInSteps(store.engine, () => store.receipts.prune({ run: state.run, round: round ?? 0 }));
      await refusals.flush();
    },
  };
}

/** Shows the helper's operator failed proofs too, since a leader could fail honest reports. One that is asked again counts again. */
function countingFailures(helper: Helper, refusals: RefusalCounts): HelperApi {
  return {
    check: (request) => helper.check(request),
    shares: (request) => helper.shares(request),
    release: (request) => helper.release(request),
    async verify(request) {
      const reply = await helper.verify(request);
      for (const outcome of reply.outcomes) if (outcome === 'invalid') refusals.add('invalid-proof');
      return reply;
    },
  };
}
