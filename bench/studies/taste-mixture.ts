// Whether a privately learned mixture of tastes is a better prior than one Gaussian. docs/research/papers.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/taste-mixture.ts [TRAIN TEST]
import { calibrate, epsilonSpent, planEvents, priceRounds, type Query, roundEvents } from '@hushrec/shared/privacy';
import { eventReader } from '@hushrec/simulator';
import { cached } from './harness/cached.js';
import { compare, contender } from './harness/compare.js';
import { rmse, sampledHistories, wholeHistories } from './harness/measures.js';
import { BUDGET, seededRandom } from './harness/noisy-sum.js';
import { loadSplits } from './harness/splits.js';
import { inRowsOf, type Predictor, productPredictor, trainPrivately, type Trial } from './harness/trial.js';
import { learnMixture, mixturePredictor, mixtureQuery, whitened } from './methods/mixture.js';
import { normalEquations } from './methods/regression.js';

const JUDGED_USERS = 3000;
/** The prior's part of the budget. The model is trained afresh on the rest, so the two together cost the same. */
const MIXTURE_SHARE = 0.1;
/** More steps of EM would each have more noise. */
const ROUNDS = 5;

const cheaperModels = new Map<Trial, ReturnType<typeof trainPrivately>>();
const splits = await loadSplits('ratings', process.argv.slice(2));
const measures = [
  rmse('RMSE, 3 ratings', sampledHistories(3)),
  rmse('RMSE, 10 ratings', sampledHistories(10)),
  rmse('RMSE, all ratings', wholeHistories),
];
const rivals = [
  contender('the product on the rest of the budget', {}, async (trial) => {
    const { model } = await cheaperModel(trial);
    return inRowsOf(trial.model, model, productPredictor(model));
  }),
  contender('one learned Gaussian', { communities: [1] }, withMixture),
  contender('a mixture', { communities: [2, 4, 8] }, withMixture),
];
console.log(await compare(splits, JUDGED_USERS, measures, rivals));

function cheaperModel(trial: Trial): ReturnType<typeof trainPrivately> {
  const noiseMultiplier = calibrate(BUDGET.epsilon, BUDGET.delta) / Math.sqrt(1 - MIXTURE_SHARE);
  const epsilon = epsilonSpent([{ kind: 'gaussian', noiseMultiplier }], BUDGET.delta);
  return cached(cheaperModels, trial, () => trainPrivately(trial.population, trial.seed, epsilon));
}

async function withMixture(trial: Trial, { communities }: { communities: number }): Promise<Predictor> {
  const { population, seed } = trial;
  const { model, plan } = await cheaperModel(trial);
  const roundOf = (share: number): Query[] => [mixtureQuery(communities, model.width, share)];
  // The first round only holds the model's part of the budget back.
  const [, ...rounds] = priceRounds(BUDGET, population.userIds.length, false, [
    roundOf(1 - MIXTURE_SHARE),
    ...Array.from({ length: ROUNDS }, () => roundOf(MIXTURE_SHARE / ROUNDS)),
  ]);
  const spent = epsilonSpent(
    [...planEvents(plan), ...rounds.flatMap((round) => roundEvents(BUDGET.trust, round))],
    BUDGET.delta,
  );
  if (spent > BUDGET.epsilon) throw new Error(`The model and the mixture would spend an epsilon of ${spent}.`);
  const historyOf = eventReader(population, model);
  const devices = population.userIds.map((_, user) => whitened(model, normalEquations(model, historyOf(user))));
  const mixture = learnMixture(devices, BUDGET.trust, rounds, seededRandom(`${seed} mixture`));
  return inRowsOf(trial.model, model, mixturePredictor(model, mixture));
}
