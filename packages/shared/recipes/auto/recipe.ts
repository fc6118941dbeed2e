import { mapSpectrum } from '../../math/eigen.js';
import { addOuter, cholesky, diagonal, solveCholesky, total } from '../../math/linear.js';
import { gram, multiply, sumOver, tabulate } from '../../math/matrix.js';
import { publicNormals } from '../../math/public-random.js';
import { blankModel, type Model } from '../model.js';
import type { Progress, Recipe, Run } from '../recipe.js';
import { outline } from './outline.js';
import { OWN_TERMS } from './steps.js';

const OFFSET_VARIANCE = 0.03;

/** A sum and its noise as they would be at the expected turnout. */
interface Sum {
  values: Float64Array;
  noise: number;
}

export const auto: Recipe = {
  prefersCohorts: true,
  outline,
  start: ({ task, catalogue }) => ({
    model: blankModel(
      task.feedback,
      task.scale,
      catalogue.map(({ id }) => id),
    ),
    memory: {},
  }),
  update(run, progress, round, [{ mean, noise }]) {
    const sum = { values: mean.map((value) => value * run.task.users), noise: noise * run.task.users };
    const learn = [learnPopularity, learnMass, learnOffsets].at(round);
    return learn ? learn(run, progress, sum) : learnFactors(run, progress, sum, round);
  },
};

function learnPopularity({ task }: Run, { model }: Progress, { values, noise }: Sum): Progress {
  const popularity = values.map((count) => Math.max(count, 0) + noise + 1e-3);
  const weights = popularity.map((count) => count ** (task.cohorts ? 0 : -0.3));
  return {
    model: { ...model, hints: { popularity: withLastRow(popularity), weights: withLastRow(weights) } },
    memory: { expected: values.map((count, row) => Math.max(count, 0) * weights[row]) },
  };
}

function learnMass(_: Run, { model, memory: { expected } }: Progress, { values }: Sum): Progress {
  const ratio = total(values) / total(expected) || 0;
  return { model, memory: { mass: values.map((value, row) => Math.max((value + expected[row] * ratio) / 2, 1e-9)) } };
}

/** Offsets are shrunk toward a line in log popularity. */
function learnOffsets(run: Run, { model, memory }: Progress, { values, noise }: Sum): Progress {
  const { mass } = memory;
  const variance = mass.map((weight) => noise ** 2 + OFFSET_VARIANCE * weight * (weight + 1));
  const known = (row: number): number[] => [1, Math.log(model.hints.popularity[row])];
  const precision = diagonal([1e-6, 1e-6]);
  mass.forEach((weight, row) => addOuter(precision, 2, weight ** 2 / variance[row], known(row)));
  const evidence = tabulate(2, (k) =>
    sumOver(mass.length, (row) => (known(row)[k] * mass[row] * values[row]) / variance[row]),
  );
  const line = solveCholesky(cholesky(precision, 2), evidence);
  const offsets = mass.map((weight, row) => {
    const prior = line[0] + line[1] * known(row)[1];
    return 1.15 * (prior + (OFFSET_VARIANCE * weight * (values[row] - weight * prior)) / variance[row]);
  });
  const rank = run.rounds[3]?.queries[0].width ?? 0;
  const median = mass.slice().sort()[mass.length >> 1];
  const factors = publicNormals(run.seed, mass.length * rank).map((normal, cell) => {
    const weight = mass[Math.floor(cell / rank)];
    return (0.1 * normal * weight) / (weight + median);
  });
  return { model: withFactors({ ...model, offsets: withLastRow(offsets) }, factors, rank), memory };
}

function learnFactors(run: Run, { model, memory }: Progress, { values, noise }: Sum, round: number): Progress {
  const { mass } = memory;
  const rank = model.width - OWN_TERMS;
  // Later rounds measure nearly the same thing, so they are averaged.
  const step = round < 5 ? 1 : 2 / (round - 2);
  const mean = values.map((value, cell) => (1 - step) * (memory.mean?.[cell] ?? 0) + step * value);
  const variance = (1 - step) ** 2 * (memory.variance?.[0] ?? 0) + (step * noise) ** 2;
  const excess = sumOver(mean.length, (cell) => (mean[cell] ** 2 - variance) * mass[Math.floor(cell / rank)] ** 2);
  const signal = Math.max(excess / rank / total(mass.map((weight) => weight ** 4)), 1e-12);
  const shrunk = mean.map((value, cell) => {
    const weight = mass[Math.floor(cell / rank)];
    return (value * signal * weight) / (signal * weight ** 2 + variance + (OFFSET_VARIANCE * weight) / rank);
  });
  const wholeMass = total(mass);
  const power = round === run.rounds.length - 1 ? 0.5 : 0.1;
  const balance = mapSpectrum(
    gram(
      shrunk,
      rank,
      mass.map((weight) => weight / wholeMass),
    ),
    rank,
    (value, largest) => (value > 1e-12 * largest ? (value / largest) ** power * Math.sqrt(0.01 / value) : 0),
  );
  return {
    model: withFactors(model, multiply(shrunk, balance, rank), rank),
    memory: { mass, mean, variance: Float64Array.of(variance) },
  };
}

function withFactors(model: Model, factors: Float64Array, rank: number): Model {
  const width = OWN_TERMS + rank;
  const features = new Float32Array(model.offsets.length * width);
  model.offsets.forEach((offset, row) =>
    features.set([1, offset, ...factors.subarray(row * rank, (row + 1) * rank)], row * width),
  );
  return {
    ...model,
    width,
    features,
    precision: Float32Array.from(diagonal([1, 0.25, ...Array<number>(rank).fill(0.2)])),
  };
}

function withLastRow(values: Float64Array): Float32Array {
  const rows = new Float32Array(values.length + 1);
  rows.set(values);
  return rows;
}
