import type { Dataset } from '@hushrec/data';
import { type Numbers, tabulate } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';
import { type TasteSums, topRows, UserModel } from '@hushrec/shared/ranking';
import { eventReader } from '../devices/fleet.js';
import { hasKernels } from './instance.js';
import { Machine } from './machine.js';

const PANEL = 8;

/** What each user's device would make of one model. */
export interface Predictor {
  userModel(user: number): UserModel;
  topRows(user: number, count: number): number[];
}

export function predictorOf(dataset: Dataset, model: Model): Predictor {
  if (hasKernels()) return fastPredictor(dataset, model);
  const eventsOf = eventReader(dataset, model);
  return {
    userModel: (user) => new UserModel(model, eventsOf(user)),
    topRows: (user, count) => topRows(model, eventsOf(user), count),
  };
}

function fastPredictor(dataset: Dataset, model: Model): Predictor {
  const machine = new Machine(dataset, model);
  const { kernels } = machine;
  const { starts, values: ratings } = dataset.train;
  const { width, ranking, items } = model;
  const axes = ranking.correlations.length;
  const popularity = tabulate(items.length, (row) => ranking.popularity[row] ?? 0);
  const affinities = machine.copy(panelsOf(ranking.itemScales, [], ranking.itemFactors, axes));
  const values = machine.copy(
    panelsOf(
      popularity.map(() => ranking.valueWeight),
      model.offsets,
      model.features,
      width,
    ),
  );
  const [scores, best] = [machine.allocate(items.length + PANEL), machine.allocate(items.length)];
  const [factor, vector] = [machine.allocate(width * width), machine.allocate(Math.max(width, axes))];

  function userModel(user: number): UserModel {
    machine.loadDevice(user);
    const mean = machine.read(kernels.solveTaste(), width);
    kernels.copyFactor(factor);
    const lower = machine.read(factor, width * width);
    const solved: Pick<TasteSums, 'add' | 'fade' | 'solve'> = { add() {}, fade() {}, solve: () => ({ mean, lower }) };
    const events = { rows: machine.loadedRows(), values: ratings.subarray(starts[user], starts[user + 1]) };
    return new UserModel(model, events, 1, solved);
  }

  function addScores(panels: number, rows: number, weights: Float64Array): void {
    machine.write(vector, weights);
    kernels.addScores(scores, rows, panels, vector, weights.length);
  }

  return {
    userModel,
    topRows(user, count) {
      const { mean, userFactors } = userModel(user).solve();
      machine.write(scores, popularity);
      addScores(affinities, ranking.itemScales.length, userFactors);
      if (ranking.valueWeight !== 0) addScores(values, items.length, mean);
      return [...machine.wholeNumbers(best, kernels.bestUnseen(scores, items.length, best, count))];
    },
  };
}

/** The layout that the scoring kernel reads. */
function panelsOf(factors: Numbers, bases: Numbers, matrix: Numbers, width: number): Float64Array {
  const size = PANEL * (width + 2);
  const panels = new Float64Array(Math.ceil(factors.length / PANEL) * size);
  for (let row = 0; row < factors.length; row++) {
    const start = Math.floor(row / PANEL) * size + (row % PANEL);
    panels[start] = factors[row];
    panels[start + PANEL] = bases[row] ?? 0;
    for (let k = 0; k < width; k++) panels[start + PANEL * (k + 2)] = matrix[row * width + k];
  }
  return panels;
}
