import { dot } from '../../../math/linear.js';
import { sumOver, tabulate } from '../../../math/matrix.js';
import {
  at,
  beside,
  centred,
  cross,
  mapTable,
  plus,
  plusDiagonal,
  product,
  resized,
  solve,
  tableOf,
  times,
  transposed,
  type Table,
} from '../../../math/table.js';
import type { Items } from './items.js';
import { OFFSET_VARIANCE } from './slopes.js';
import { chanceLevel, gate, signalIn } from './statistics.js';
import type { Tastes } from './tastes.js';

/** Each item's offset and factors, and the variance that their error adds to a prediction. */
export interface Traits {
  values: Table;
  doubts: Float64Array;
}

export interface Evidence {
  items: Items;
  tastes: Tastes;
  crowd: Table;
  moment: Table;
  /** The offsets that the regression on facts predicts. */
  baseOffsets: Float64Array;
}

/**
 * Empirical Bayes: regress the items on what is known of them, then shrink the rest by each item's own signal-to-noise
 * ratio, axis by axis. A cautious estimate keeps only what is significant. Otherwise weak axes are kept alive to train.
 */
export function estimateTraits({ items, tastes, crowd, moment, baseOffsets }: Evidence, cautious: boolean): Traits {
  const count = baseOffsets.length;
  const head = items.mass.length;
  if (tastes.rounds === 0)
    return {
      values: centred(
        tableOf(count, 1, (row) => baseOffsets[row]),
        items.shares,
      ),
      doubts: new Float64Array(count),
    };

  const { measured, toTraits, variances, sampling } = inEvenUnits(tastes, items, baseOffsets);
  const width = measured.columns;
  const typical = OFFSET_VARIANCE / at(toTraits, 0, 0) ** 2;

  const known = beside(
    tableOf(count, 1, () => 1),
    times(items.facts, 1.5),
    times(crowd, 0.5),
  );
  const weights = variances.map((variance) => 1 / (variance + typical));
  const evidence = cross(known, measured, weights);
  const slopes = solve(plusDiagonal(cross(known, known, weights), 3 / typical), evidence);
  const fitted = product(known, slopes);
  const { sizes, axes, error, shares } = signalIn(plus(measured, fitted, -1), variances, typical / 10);
  const isReal = tabulate(width, (k) =>
    gate(
      sumOver(known.columns, (i) => at(slopes, i, k) * at(evidence, i, k)),
      chanceLevel(known.columns) + 3,
    ),
  );
  const prior = cautious ? mapTable(fitted, (value, _, k) => value * isReal[k]) : fitted;

  const alongAxes = product(toTraits, axes);
  const signals = sizes.map((size, k) => {
    // Noise alone puts the top axis about sqrt(2 x width) errors up.
    const threshold = (2.8 + 2 * Math.sqrt(width - 1)) * error + (k === 0 ? 0.3 : 1) * dot(shares, sampling);
    const signal = (cautious ? size * gate(size, threshold) : size) / (1 + (error / (3 * typical)) ** 2);
    return Math.max(
      signal,
      cautious ? 1e-9 * error : Math.min(3 * error, 0.001 / sumOver(width, (i) => at(alongAxes, i, k) ** 2)),
    );
  });
  // Rarer items differ more.
  const typicalFame = dot(shares, items.fame);
  const variety = items.fame.map((fame) => Math.exp(-0.15 * (fame - typicalFame)));
  const trust = (row: number, k: number): number =>
    row < head ? 1 / (1 + variances[row] / (signals[k] * variety[row])) : 0;

  const rest = product(plus(measured, prior, -1), axes);
  const own = resized(
    product(
      mapTable(rest, (value, row, k) => value * trust(row, k)),
      transposed(axes),
    ),
    count,
  );
  const traits = product(plus(prior, own), transposed(toTraits));
  const effect = product(transposed(alongAxes), moment, alongAxes);
  for (let row = 0; row < count; row++) traits.values[row * width] += baseOffsets[row];
  return {
    values: centred(traits, items.shares),
    doubts: tabulate(count, (row) =>
      sumOver(width, (k) => signals[k] * variety[row] * (1 - trust(row, k)) * at(effect, k, k)),
    ),
  };
}

interface Measurements {
  measured: Table;
  /** Turns a row of `measured` into traits. */
  toTraits: Table;
  /** Each head item's error, and the part of it that is sampling and not privacy noise. */
  variances: Float64Array;
  sampling: Float64Array;
}

/** The sums for each unit of mass, less the base offsets, in units where the error is the same along every axis. */
function inEvenUnits(tastes: Tastes, { mass, scatter }: Items, baseOffsets: Float64Array): Measurements {
  const width = tastes.total.columns;
  const luck = tastes.luck.map((variance, k) => (variance + tastes.weight[k] ** 2 / tastes.people) / width);
  const medianScatter = scatter.slice().sort()[scatter.length >> 1];
  const levels = tastes.noise.map((variance, k) => variance + 0.1 * luck[k] * medianScatter);
  const [meanLuck, meanNoise] = [luck, tastes.noise].map(
    (variances) => sumOver(width, (k) => variances[k] / levels[k]) / width,
  );
  const deviations = levels.map(Math.sqrt);
  const sampling = mass.map((weight, row) => (meanLuck * scatter[row]) / weight ** 2);
  return {
    measured: mapTable(
      tastes.total,
      (value, row, k) => (value / mass[row] - baseOffsets[row] * at(tastes.gain, k, 0)) / deviations[k],
    ),
    toTraits: solve(
      plusDiagonal(tastes.gain, 1e-9),
      tableOf(width, width, (a, b) => (a === b ? deviations[a] : 0)),
    ),
    variances: mass.map((weight, row) => meanNoise / weight ** 2 + sampling[row]),
    sampling,
  };
}
