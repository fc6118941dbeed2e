import * as v from 'valibot';
import { featureCount } from '../catalogue/features.js';
import type { CatalogueItem } from '../catalogue/item.js';
import { InputError } from '../errors.js';
import type { Feedback, Scale } from '../parameters/feedback.js';
import { planGuarantee } from '../privacy/guarantee.js';
import { type Budget, noiseLevel, priceRounds } from '../privacy/pricing.js';
import { MAX_ROUND_CELLS } from '../queries/query.js';
import { projectedQuery } from '../queries/unproject.js';
import type { RecipeName } from '../training/scheduled/contract.js';
import { RECIPES } from '../training/scheduled/registry.js';
import { wireName } from '../queries/round.js';
import { type Plan, planSchema } from './plan.js';
import { MAX_REPORT_BYTES, reportBytes } from './report.js';
import { isKnownRound } from './shapes.js';

export interface PlanSettings extends Budget {
  recipe: RecipeName;
  feedback: Feedback;
  scale: Scale;
  users: number;
  /** Queries with more rows than this are randomly projected down to it. */
  projection?: number;
  evaluate?: boolean;
}

/** Where a recipe meets a trust mode: the one outlines the rounds, the other prices them. */
export function makePlan(settings: PlanSettings, catalogue: CatalogueItem[], seed: string, createdAt = 0): Plan {
  const { feedback, scale, users, trust, delta, projection = Infinity } = settings;
  checkLocalOptions(settings);
  const recipe = RECIPES[settings.recipe];
  const budget = { ...settings, mechanism: settings.mechanism ?? recipe.mechanism };
  const once = trust === 'local' && recipe.prefersCohorts;
  // A local or split report can hold every cell. A central one is sparse, and only the server's sum grows.
  const maxCells = trust === 'local' || trust === 'split' ? MAX_ROUND_CELLS : 8 * MAX_ROUND_CELLS;
  const task = {
    feedback,
    scale,
    users,
    items: catalogue.length,
    features: featureCount(catalogue),
    maxCells,
    noise: noiseLevel(budget, users),
    cohorts: once,
    evaluate: settings.evaluate ?? false,
  };
  const outline = recipe.outline(task);
  const queries = outline.map((round) => round.queries.map((query) => projectedQuery(query, projection)));
  const rounds = priceRounds(budget, users, once, queries).map((round, index) => ({
    step: wireName(outline[index].steps),
    ...round,
  }));
  const plan = { recipe: settings.recipe, seed, createdAt, task, trust, delta, once, rounds };
  if (!v.is(planSchema, plan) || rounds.some((round) => reportBytes(trust, round) > MAX_REPORT_BYTES)) {
    throw new InputError(
      `The ${settings.recipe} recipe cannot fit ${task.items} items into one report. Use --recipe auto, or a smaller --projection.`,
    );
  }
  if (!rounds.every(isKnownRound)) throw new Error('Devices would refuse the plan.');
  const { epsilon, centralEpsilon = 0 } = planGuarantee(plan);
  if (trust !== 'none' && !(epsilon <= settings.epsilon && centralEpsilon <= (settings.centralEpsilon ?? 0))) {
    throw new Error('The plan would overspend its budget.');
  }
  return plan;
}

export function checkLocalOptions({ trust, mechanism, centralEpsilon }: Budget): void {
  if (trust !== 'local' && (mechanism ?? centralEpsilon) !== undefined) {
    throw new InputError(
      `A mechanism or a central epsilon applies only to the local trust mode. Leave it out, or use --trust local.`,
    );
  }
}
