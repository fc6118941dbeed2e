import type { Logger } from 'pino';
import type { Keys } from '../access/keys.js';
import { surveyCharges } from '../compat/earlier-charges.js';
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
      // A round with windows stays at round 0 even when it has ended, so its receipts last until the next plan.
      if (state) await deleteInSteps(store.engine, () => store.receipts.prune({ run: state.run, round: state.round }));
      // A helper has no charges, so this only counts the hours in which replicas of an earlier version may run.
      await surveyCharges(store, 0, store.clock.now());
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
