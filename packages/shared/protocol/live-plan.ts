import * as v from 'valibot';
import { MAX_LIVE_ITEMS } from '../catalogue/item.js';
import { InputError } from '../errors.js';
import { planGuarantee } from '../privacy/guarantee.js';
import { hasProofs, noiseLevel, priceRounds, withHashing } from '../privacy/pricing.js';
import type { Query } from '../privacy/query.js';
import { MAX_ROUND_CELLS } from '../queries/query.js';
import type { LiveTask } from '../training/live/contract.js';
import { checkLocalOptions, type PlanSettings } from './make-plan.js';
import { LIVE_STEP, type Plan, planSchema } from './plan.js';
import { MAX_LIVE_REPORT_BYTES, reportSizes } from './report.js';

/** A `split` report has six bytes for every cell and a `local` one up to one, and a closing page has to send it. */
const MAX_CELLS = { split: 10_000, local: 16_000, central: 2 * MAX_ROUND_CELLS, none: 2 * MAX_ROUND_CELLS };
/** With proofs a cell takes five bytes, and the proofs of eight queries up to 23 KB. */
export const MAX_PROVEN_CELLS = 7700;

/** A deployment's settings. Without `users` it is live. */
export type DeploymentSettings = Omit<PlanSettings, 'users'> & {
  users?: number;
  /** The types of event that apps may track, each with its weight. */
  events?: Record<string, number>;
  /** How much of a live deployment's catalogue a device holds, and the tags that apps may name as their section. */
  selection?: { megabytes?: number; sections?: string[] };
  /** The shelves that a live deployment counts, until the operator changes them through the API. */
  shelves?: string[];
};

/** Throws unless a live deployment can run with these settings and this many items. */
export function checkLiveSettings(settings: DeploymentSettings, items: number): void {
  checkLocalOptions(settings);
  const scheduledOnly = {
    [`The ${settings.recipe} recipe`]: settings.recipe !== 'auto',
    'A projection': settings.projection !== undefined,
    'A central epsilon': settings.centralEpsilon !== undefined,
    'An evaluation round': settings.evaluate,
  };
  const [refused] = Object.keys(scheduledOnly).filter((name) => scheduledOnly[name]);
  if (refused) throw new InputError(`${refused} needs a scheduled deployment. Leave it out, or give --users.`);
  if (items > MAX_LIVE_ITEMS) throw new Error(`A round has ${items} items, and devices hold ${MAX_LIVE_ITEMS}.`);
}

export function liveTaskOf(settings: DeploymentSettings): LiveTask {
  const { feedback, scale, trust } = settings;
  const level = noiseLevel(settings, 1);
  const [noise, reportNoise] = trust === 'local' ? [0, level] : [level, 0];
  return { feedback, scale, noise, reportNoise, maxCells: hasProofs(settings) ? MAX_PROVEN_CELLS : MAX_CELLS[trust] };
}

/** One live round. Its noise is such that a report of full weight costs exactly the deployment's epsilon. */
export function makeLivePlan(
  settings: DeploymentSettings,
  queries: Query[],
  enough: number,
  items: number,
  seed: string,
  createdAt: number,
  windows?: Plan['windows'],
  hasShortVisits = false,
): Plan {
  const { trust, delta } = settings;
  const { feedback, scale, noise, reportNoise, maxCells } = liveTaskOf(settings);
  const once = trust === 'local';
  const [round] = priceRounds(settings, enough, once, [queries]);
  // The first query is popularity. The ratings learner reads the length of visits from it, which hashing cuts off.
  if (hasShortVisits && feedback !== 'ratings') round.queries[0] = withHashing(settings, round.queries[0]);
  // A live device reads none of the task. It is filled in because an older SDK needs it to accept the model.
  const sizes = { users: enough, items, features: 0, maxCells };
  const task = { feedback, scale, ...sizes, noise: noise + reportNoise, cohorts: once, evaluate: false };
  const plan = {
    recipe: 'auto',
    seed,
    createdAt,
    task,
    trust,
    delta,
    once,
    enough,
    ...(windows && { windows }),
    rounds: [{ step: LIVE_STEP, ...round }],
  };
  if (!v.is(planSchema, plan) || Math.max(...reportSizes(trust, plan.rounds[0])) > MAX_LIVE_REPORT_BYTES)
    throw new Error('The live round does not fit in a report.');
  if (trust !== 'none' && !(planGuarantee(plan).epsilon <= settings.epsilon))
    throw new Error('The plan would overspend its budget.');
  return plan;
}
