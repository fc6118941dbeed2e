import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { planEvents } from '@hushrec/shared/privacy';
import { isLive, makePlan, type Plan } from '@hushrec/shared/protocol';
import { mayHaveEarlierReplicas } from '../compat/whole-models.js';
import { offerPlan } from '../split/offer.js';
import { chargeHistory } from '../store/history-entry.js';
import type { StoredModel } from '../store/models.js';
import type { SiteState, StoredProgress } from '../store/runs.js';
import type { Store } from '../store/store.js';
import { budgetObjection } from './budget.js';
import { firstProgress } from './scheduled-progress.js';
import { catalogueBytes } from './stored.js';
import { prepared, type Training } from './training.js';

/** A run as it would start, before any helper has seen its plan. */
interface Draft {
  plan: Plan;
  /** This replica's catalogue, unless the run goes on with an earlier one. */
  items?: CatalogueItem[];
  /** What the run stores of its catalogue, and its first model. Not asked for if the helper refuses. */
  stored(): { catalogue: Uint8Array; progress: StoredProgress };
}

/** A run's first model, and this replica's catalogue if the run has that one. */
export type Started = Pick<Draft, 'items'> & { model: StoredModel };

/** Opens the run's first round, or throws why it cannot. */
export async function startRun(store: Store, training: Training, run: number): Promise<Started> {
  const { settings, helper } = training;
  const before = await store.runs.state();
  const history = before || settings.users !== undefined ? undefined : await training.history?.();
  const draft = await (settings.users === undefined
    ? draftLive(store, training, before, history?.model)
    : draftScheduled(store, training, settings.users));
  const plan = draft.plan.trust === 'split' && helper ? await offerPlan(helper.api, draft.plan, before) : draft.plan;
  const { catalogue, progress } = draft.stored();
  // The charge is stored before the model can be served.
  if (history) await chargeHistory(store.engine, history);
  await store.runs.start(run, plan, catalogue, progress, isLive(plan));
  return { items: draft.items, model: progress.model };
}

/** Starts from nothing, and only if the whole plan fits the budget. */
async function draftScheduled({ clock, ledger }: Store, training: Training, users: number): Promise<Draft> {
  const items = await training.catalogue();
  const plan = makePlan({ ...training.settings, users }, items, toHex(training.randomBytes(16)), clock.confirmedDate());
  const objection = await budgetObjection(ledger, training.budget, planEvents(plan));
  if (objection) throw new InputError(objection);
  return {
    plan,
    items,
    stored: () => ({
      catalogue: catalogueBytes(items.map(({ id, tags, numbers }) => ({ id, tags, numbers }))),
      progress: firstProgress(plan, items),
    }),
  };
}

/** Goes on from the memory of the round before. It costs nothing yet, since each report pays for itself. */
async function draftLive(
  { runs, models, clock, engine }: Store,
  training: Training,
  before?: SiteState,
  firstModel?: StoredModel,
): Promise<Draft> {
  const wasLive = before && isLive(JSON.parse(before.plan));
  const job = {
    model: before ? await models.load(before.serving) : firstModel,
    memory: wasLive ? await runs.stored(before.run, 'memory') : undefined,
    next: { seed: toHex(training.randomBytes(16)), createdAt: clock.confirmedDate() },
    fingerprint: before?.liveFingerprint ?? undefined,
    isWhole: await mayHaveEarlierReplicas(engine),
  };
  async function draftWith(items?: CatalogueItem[]): Promise<Draft> {
    const catalogue = items && catalogueBytes(items);
    const { plan, fingerprint, ...progress } = await prepared(training, { ...job, catalogue });
    return { plan: plan as Plan, items, stored: () => ({ catalogue: fingerprint, progress }) };
  }
  try {
    return await draftWith(await training.catalogue());
  } catch (error) {
    if (!(error instanceof InputError && wasLive)) throw error;
    // Learning goes on with the last good catalogue, and `Listing` says what is wrong with this one.
    return draftWith();
  }
}
