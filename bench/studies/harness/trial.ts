import { type Dataset } from '@hushrec/data';
import { type Events, type Model, rowFinder } from '@hushrec/shared/parameters';
import { UserModel } from '@hushrec/shared/ranking';
import { subsetOfUsers } from '@hushrec/simulator/synthetic';
import { train } from '@hushrec/simulator/training';
import { BUDGET } from './noisy-sum.js';

/** A private model, the population that trained it, and the users that it is scored on. */
export interface Trial {
  seed: number;
  population: Dataset;
  judged: Dataset;
  model: Model;
}

export type History = Pick<Events, 'rows' | 'values'>;

/** What a device makes of its history: each row's predicted rating or, for clicks, its score. */
export type Predictor = (history: History) => (row: number) => number;

export function productPredictor(model: Model, decay = 1): Predictor {
  return (history) => {
    const userModel = new UserModel(model, history, decay);
    return (row) => userModel.predict(row);
  };
}

/** Each model lists the items in its own order. This lets a predictor for `own` be asked in the rows of `asked`. */
export function inRowsOf(asked: Model, own: Model, predictor: Predictor): Predictor {
  const ownRows = [...asked.items.map(rowFinder(own)), own.items.length];
  return ({ rows, values }) => {
    const predict = predictor({ rows: rows.map((row) => ownRows[row]), values });
    return (row) => predict(ownRows[row]);
  };
}

export function trainPrivately(
  population: Dataset,
  seed: number,
  epsilon: number = BUDGET.epsilon,
): ReturnType<typeof train> {
  return train(population, { ...BUDGET, epsilon, recipe: 'auto', participation: 1, transport: 'memory', seed });
}

/** Every seed is judged on the same users, so that seeds differ by their noise alone. */
export async function newTrial(population: Dataset, seed: number, judgedUsers: number): Promise<Trial> {
  const { model } = await trainPrivately(population, seed);
  return { seed, population, judged: subsetOfUsers(population, judgedUsers, 0), model };
}
