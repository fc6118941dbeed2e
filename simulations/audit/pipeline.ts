import { firstProgress, settle } from '@hushrec/aggregator';
import { draftReport } from '@hushrec/client-sdk/internal';
import { type Dataset } from '@hushrec/data';
import { decodeModel, type Feedback, type Model } from '@hushrec/shared/parameters';
import { checkPayload, emptyTally, planGuarantee, Random, type Trust } from '@hushrec/shared/privacy';
import { makePlan, type Plan } from '@hushrec/shared/protocol';
import { contribute } from '@hushrec/shared/queries';
import type { RecipeName } from '@hushrec/shared/training';
import { eventReader } from '../devices/fleet.js';
import { seededBytes } from '../seeded.js';
import { syntheticDataset } from '../synthetic/index.js';
import type { Target } from './audit.js';
import { furthestFrom, gameOf, type Neighbour } from './game.js';

// Few items keep thousands of whole plans quick; this many users make the recipes go as far as their factors.
const ITEMS = 6;
const USERS = 1000;

/**
 * A whole plan: every round's real step, clip, bound check and noise, against the claim that the ledger would make.
 * The models come from one ordinary training, as an attacker who controls the other users could arrange.
 */
export function pipelineTarget(recipe: RecipeName, feedback: Feedback, trust: Trust): Target {
  const dataset = syntheticDataset({ users: USERS, items: ITEMS, meanEvents: 3, feedback, seed: 1 });
  const { scale } = dataset;
  const plan = makePlan(
    { recipe, feedback, scale, users: USERS, trust, epsilon: 4, delta: 1e-5 },
    dataset.catalogue,
    'audit',
  );
  const models = modelsAlong(plan, dataset);
  // Every history in which each item is absent, lowest or highest. The first is the empty one.
  const candidates = Array.from({ length: 3 ** ITEMS }, (_, pattern): Neighbour => {
    const stateOf = (row: number): number => Math.floor(pattern / 3 ** row) % 3;
    const rows = new Int32Array(ITEMS).map((__, row) => row).filter(stateOf);
    const values = Float64Array.from(rows, (row) =>
      stateOf(row) === 1 && feedback === 'ratings' ? scale.low : scale.high,
    );
    return plan.rounds.map((round, index) =>
      contribute(round, models[index], { rows, values, keys: Uint32Array.from(rows) }, plan.seed),
    );
  });
  const first = furthestFrom(plan, candidates[0], candidates);
  return {
    name: `whole plan: ${recipe}, ${feedback}, ${trust}`,
    claim: planGuarantee(plan),
    trials: plan.once ? 20_000 : 3000,
    game: gameOf(plan, [first, trust === 'local' ? furthestFrom(plan, first, candidates) : candidates[0]]),
  };
}

/** The model that each round starts from. Every device answers every round here, since only the models are kept. */
export function modelsAlong(plan: Plan, dataset: Dataset): Model[] {
  const random = new Random(seededBytes('models'));
  const catalogue = Buffer.from(JSON.stringify(dataset.catalogue));
  let progress = firstProgress(plan, dataset.catalogue);
  return plan.rounds.map((terms, round) => {
    const model = decodeModel(progress.model.bytes);
    const eventsOf = eventReader(dataset, model);
    const sum = { tally: emptyTally(plan.trust, terms), reports: dataset.userIds.length };
    for (let user = 0; user < sum.reports; user++) {
      const { reportId, payload } = draftReport(plan, round, model, eventsOf(user), random);
      checkPayload(plan.trust, terms, payload, reportId)?.(sum.tally);
    }
    const { next } = settle(
      { plan, round, catalogue, sums: [sum], model: progress.model.bytes, memory: progress.memory },
      random,
    );
    if ('failure' in next) throw new Error(next.failure);
    progress = next;
    return model;
  });
}
