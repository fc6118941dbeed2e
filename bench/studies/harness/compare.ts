import { formatTable } from '@hushrec/simulator';
import { cached } from './cached.js';
import { formatConstants, formatSpread, grid, leastLoss, TEST_SEEDS, VALIDATION_SEED } from './figures.js';
import type { Measure } from './measures.js';
import type { Splits } from './splits.js';
import { newTrial, type Predictor, productPredictor, type Trial } from './trial.js';

/** Differences between methods on the same users are much finer than the figures themselves. */
const DIGITS = 4;

/** A method, with one candidate for each setting of its constants. */
export interface Contender {
  name: string;
  candidates: Candidate[];
}

interface Candidate {
  constants: object;
  predictorFor(trial: Trial): Predictor | Promise<Predictor>;
}

export function contender<Constants extends object>(
  name: string,
  values: { [Name in keyof Constants]: Constants[Name][] },
  predictorFor: (trial: Trial, constants: Constants) => Predictor | Promise<Predictor>,
): Contender {
  const candidates = grid(values).map((constants): Candidate => {
    // What a method learns is released once for a trial, however many measures there are.
    const learned = new Map<Trial, Predictor | Promise<Predictor>>();
    return { constants, predictorFor: (trial) => cached(learned, trial, () => predictorFor(trial, constants)) };
  });
  return { name, candidates };
}

const PRODUCT = contender('the product', {}, ({ model }) => productPredictor(model));

/** Chooses each contender's constants on the validation split, for each measure, and tabulates it on the test split. */
export async function compare(
  splits: Splits,
  judgedUsers: number,
  measures: Measure[],
  rivals: Contender[],
): Promise<string> {
  const validation = await newTrial(splits.validation, VALIDATION_SEED, judgedUsers);
  const trials: Trial[] = [];
  for (const seed of TEST_SEEDS) trials.push(await newTrial(splits.test, seed, judgedUsers));

  const table = [['measure', 'method', 'test', 'less the product', 'chosen']];
  for (const measure of measures) {
    let baseline: number[] | undefined;
    for (const { name, candidates } of [PRODUCT, ...rivals]) {
      const chosen = await choose(candidates, measure, validation);
      const figures: number[] = [];
      for (const trial of trials) figures.push(measure.of(trial, await chosen.predictorFor(trial)));
      const gaps = baseline?.map((figure, i) => figures[i] - figure);
      baseline ??= figures;
      const gap = gaps ? formatSpread(gaps, DIGITS) : '';
      table.push([measure.name, name, formatSpread(figures, DIGITS), gap, formatConstants(chosen.constants)]);
    }
  }
  return formatTable(table);
}

async function choose(candidates: Candidate[], measure: Measure, validation: Trial): Promise<Candidate> {
  const predictors: Predictor[] = [];
  for (const candidate of candidates) predictors.push(await candidate.predictorFor(validation));
  const best = leastLoss(predictors, (predictor) => measure.lossSign * measure.of(validation, predictor));
  return candidates[predictors.indexOf(best)];
}
