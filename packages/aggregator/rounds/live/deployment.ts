import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { isLive, type Plan } from '@hushrec/shared/protocol';
import { isSelection } from '../../catalogue/selection.js';
import { mayHaveEarlierReplicas } from '../../compat/whole-models.js';
import { countedIn, registerFrom } from '../../shelves/register.js';
import { chargeHistory } from '../../store/history-entry.js';
import type { SiteState } from '../../store/runs.js';
import type { Store } from '../../store/store.js';
import type { DeploymentKind, Draft } from '../kinds.js';
import { currentEdition } from '../rule-edition.js';
import { catalogueBytes } from '../stored.js';
import { prepared, type Training } from '../training.js';
import type { AccountBudget } from './account-budget.js';

/** An endless series of runs, each of one round, whose model holds the catalogue. */
export function liveDeployment(store: Store, training: Training, accountBudget: AccountBudget): DeploymentKind {
  return {
    // A visitor who finds no round open is lost.
    isContinuous: true,
    isRunDue: () => true,
    draft: (before) => draft(store, training, before),
    catalogue: {
      // A round that is closing keeps its model, and the next opens with the catalogue of its time.
      holder: ({ plan, phase, model }) => (isLive(plan) && phase === 'open' ? model : undefined),
      takes: () => true,
      replace: async ({ run, model }, next) =>
        next !== undefined && store.liveRuns.relist(run, model, next.fingerprint, next.model),
    },
    standing: () => accountBudget.standing(),
    openScope: { perReport: true },
    async notices() {
      const until = await accountBudget.heldUntil();
      const hold =
        until === undefined
          ? undefined
          : `Earlier scheduled runs count against every account's budget until ${new Date(until).toISOString()}.`;
      return { idle: 'The next round is opening.', hold };
    },
  };
}

/** Goes on from the memory of the round before. It costs nothing yet, since each report pays for itself. */
async function draft(store: Store, training: Training, before?: SiteState): Promise<Draft> {
  const { runs, models, clock, engine } = store;
  const history = before ? undefined : await training.history?.();
  const wasLive = before && isLive(JSON.parse(before.plan));
  const isWhole = await mayHaveEarlierReplicas(engine);
  const job = {
    model: before ? await models.load(before.serving) : history?.model,
    rules: await currentEdition(store),
    memory: wasLive ? await runs.stored(before.run, 'memory') : undefined,
    next: {
      seed: toHex(training.randomBytes(16)),
      createdAt: clock.confirmedDate(),
      isOneSum: isWhole,
      ...(isWhole && { asksPairs: false }),
      mostWeight: training.rule.minReports,
      shelves: isWhole ? [] : countedIn(registerFrom(before?.shelves ?? null, training.settings.shelves)),
    },
    fingerprint: before?.liveFingerprint ?? undefined,
    isWhole,
  };
  async function draftWith(items?: CatalogueItem[]): Promise<Draft> {
    const catalogue = items && catalogueBytes(items);
    const next = { ...job.next, isSelection: !isWhole && isSelection(items) };
    const { plan, fingerprint, ...progress } = await prepared(training, { ...job, catalogue, next });
    async function start(run: number, agreed: Plan): Promise<void> {
      // The charge is stored before the model can be served.
      if (history) await chargeHistory(engine, history);
      await runs.start(run, agreed, fingerprint, progress, true);
    }
    return { plan: plan as Plan, start, listed: { items, model: progress.model } };
  }
  try {
    return await draftWith(await training.catalogue());
  } catch (error) {
    if (!(error instanceof InputError && wasLive)) throw error;
    // Learning goes on with the last good catalogue, and `Listing` says what is wrong with this one.
    return draftWith();
  }
}
