// Linear regression, logistic regression and an SVM from one local report a user. docs/research/papers.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/harmony-learning.ts [RATINGS]
import { loadDataset } from '@hushrec/data';
import type { Budget, Mechanism } from '@hushrec/shared/privacy';
import { formatTable } from '@hushrec/simulator';
import {
  holdOut,
  inventedExamples,
  misclassified,
  ratingExamples,
  rootMeanSquareError,
  type Task,
} from './harness/examples.js';
import { formatSpread, leastLoss, meanOf, TEST_SEEDS, VALIDATION_SEED } from './harness/figures.js';
import { BUDGET, NOT_PRIVATE, seededRandom } from './harness/noisy-sum.js';
import { batchSize, descend, labelOf, type Loss } from './methods/local-descent.js';

const EPSILONS = [0.5, 1, 4];
/** Around the paper's 1. Each cell of the table takes the best on the validation split. */
const RATES = [0.04, 0.2, 1];
const INVENTED_USERS = 25_000;
const DIGITS = 3;

const data = process.argv[2];
const task = holdOut(
  data
    ? ratingExamples(await loadDataset({ data, feedback: 'ratings', seed: VALIDATION_SEED }))
    : inventedExamples(INVENTED_USERS),
);
const validation = holdOut(task.train);
const width = task.train[0].features.length;

const table = [['loss', 'measure', 'method', ...EPSILONS.map((epsilon) => `epsilon ${epsilon}`)]];
addRows('linear', 'RMSE', rootMeanSquareError);
for (const loss of ['linear', 'logistic', 'SVM'] as const) addRows(loss, 'misclassified', misclassified);
const constantOf = (valueOf: (target: number) => number): Float64Array =>
  Float64Array.of(meanOf(task.train.map(({ target }) => valueOf(target))));
table.push(['', 'RMSE', 'the mean', rootMeanSquareError(task.test, constantOf(Number)).toFixed(DIGITS)]);
table.push(['', 'misclassified', 'the commoner answer', misclassified(task.test, constantOf(labelOf)).toFixed(DIGITS)]);
console.log(`${task.train.length} users to learn ${width} weights from, and ${task.test.length} to test on.`);
console.log(formatTable(table));

function addRows(loss: Loss, measure: string, errorOf: typeof misclassified): void {
  const cell = (budget: Budget, oneAtATime = false): string => {
    const run = ({ train, test }: Task, rate: number, seed: number): number => {
      const batch = oneAtATime ? 1 : batchSize(train.length, width, budget.epsilon);
      return errorOf(test, descend(train, { loss, budget, rate, batch }, seededRandom(`${seed} descent`)));
    };
    const rate = leastLoss(RATES, (candidate) => run(validation, candidate, VALIDATION_SEED));
    return formatSpread(
      TEST_SEEDS.map((seed) => run(task, rate, seed)),
      DIGITS,
    );
  };
  const cells = (mechanism: Mechanism, oneAtATime?: boolean): string[] =>
    EPSILONS.map((epsilon) => cell({ ...BUDGET, trust: 'local', epsilon, mechanism }, oneAtATime));
  table.push([loss, measure, 'Harmony', ...cells('harmony')], [loss, measure, 'Duchi', ...cells('duchi')]);
  // The paper's baseline takes a step for each user. It is slow, so one loss stands for all.
  if (loss === 'logistic') table.push([loss, measure, 'Duchi, no batches', ...cells('duchi', true)]);
  table.push([loss, measure, 'not private', cell(NOT_PRIVATE)]);
}
