import { sumOver, tabulate } from '../../../math/matrix.js';
import {
  addProduct,
  at,
  beside,
  cross,
  mapTable,
  plusDiagonal,
  solve,
  tableOf,
  zeros,
  type Table,
} from '../../../math/table.js';
import type { Items } from './items.js';
import { OFFSET_VARIANCE } from './slopes.js';
import { chanceLevel, gate, signalIn, type Signal } from './statistics.js';
import type { Tastes } from './tastes.js';

/** The sizes at which facts and the crowd enter the regression, which set how freely their slopes move. */
const SIZES = { facts: 1.5, crowd: 0.5 };

interface Measurements {
  /** Turns a measured row into traits. */
  toTraits: Table;
  /** Each head item's error, and the part of it that is sampling and not privacy noise. */
  variances: Float64Array;
  sampling: Float64Array;
}

/** What the taste rounds measured of the head, as `known` x `slopes` + `rest`. */
export interface Fit extends Measurements {
  known: Table;
  slopes: Table;
  rest: Table;
  /** From 0 to 1 for each column of `slopes`: how clearly it stands out from noise. */
  isReal: Float64Array;
  /** What `rest` holds beyond noise, and the variance that it was expected to have. */
  signal: Signal;
  typical: number;
}

/** Regresses the measurements, less the offsets that are taken as given, on what is known of the items. */
export function fitTastes(tastes: Tastes, items: Items, crowd: Table, baseOffsets: Float64Array): Fit {
  const { measured, ...measurements } = inEvenUnits(tastes, items, baseOffsets);
  const { toTraits, variances } = measurements;
  const typical = OFFSET_VARIANCE / at(toTraits, 0, 0) ** 2;
  const known = beside(zeros(baseOffsets.length, 1), items.facts, crowd);
  for (let row = 0; row < known.rows; row++) known.values[row * known.columns] = 1;
  const ridge = tabulate(
    known.columns,
    (k) => 3 / typical / (k === 0 ? 1 : k <= items.facts.columns ? SIZES.facts : SIZES.crowd) ** 2,
  );
  const weights = variances.map((variance) => 1 / (variance + typical));
  const evidence = cross(known, measured, weights);
  const slopes = solve(plusDiagonal(cross(known, known, weights), ridge), evidence);
  const isReal = tabulate(slopes.columns, (k) =>
    gate(
      sumOver(known.columns, (i) => at(slopes, i, k) * at(evidence, i, k)),
      chanceLevel(known.columns) + 3,
    ),
  );
  const rest = addProduct(
    measured,
    known,
    mapTable(slopes, (slope) => -slope),
  );
  return { ...measurements, known, slopes, rest, isReal, signal: signalIn(rest, variances, typical / 10), typical };
}

/** The sums for each unit of mass, less the base offsets, in units where the error is the same along every axis. */
function inEvenUnits(
  tastes: Tastes,
  { mass, scatter }: Items,
  baseOffsets: Float64Array,
): Measurements & { measured: Table } {
  const { rows, columns: width, values: totals } = tastes.total;
  const luck = tastes.luck.map((variance, k) => (variance + tastes.weight[k] ** 2 / tastes.people) / width);
  const medianScatter = scatter.slice().sort()[scatter.length >> 1];
  const levels = tastes.noise.map((variance, k) => variance + 0.1 * luck[k] * medianScatter);
  const [meanLuck, meanNoise] = [luck, tastes.noise].map(
    (variances) => sumOver(width, (k) => variances[k] / levels[k]) / width,
  );
  const deviations = levels.map(Math.sqrt);
  const sampling = mass.map((weight, row) => (meanLuck * scatter[row]) / weight ** 2);
  const measured = zeros(rows, width);
  const gains = tastes.gain.values;
  for (let row = 0, cell = 0; row < rows; row++)
    for (let k = 0; k < width; k++, cell++)
      measured.values[cell] = (totals[cell] / mass[row] - baseOffsets[row] * gains[k * width]) / deviations[k];
  return {
    measured,
    toTraits: solve(
      plusDiagonal(tastes.gain, 1e-9),
      tableOf(width, width, (a, b) => (a === b ? deviations[a] : 0)),
    ),
    variances: mass.map((weight, row) => meanNoise / weight ** 2 + sampling[row]),
    sampling,
  };
}
