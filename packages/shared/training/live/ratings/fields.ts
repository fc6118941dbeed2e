import { sumOver, tabulate } from '../../../math/matrix.js';
import { whitened } from '../../../math/statistics.js';
import { asTable, at, beside, columnOf, mapTable, type Table, zeros } from '../../../math/table.js';
import { NEW_FACTOR } from '../../ratings/embeddings.js';
import { type Items, randomColumns } from '../../ratings/items.js';
import { modelFields, type Regression } from '../../ratings/regression.js';
import type { FactorFields } from '../learner.js';

/** A prior precision that leaves a column out of a device's regression. */
const LEFT_OUT = 1e4;

/**
 * The embeddings with factors added up to `rank`. Those start from popularity, the biases and the implicit factors,
 * then at random.
 */
export function grownTo(rank: number, embeddings: Table, items: Items, implicitFactors: Table, seed: string): Table {
  const had = embeddings.columns - 1;
  if (rank <= had) return embeddings;
  const { shares } = items;
  const known = beside(asTable(items.logPopularity), asTable(columnOf(embeddings, 0)), implicitFactors);
  const sizes = tabulate(known.columns, (k) =>
    Math.sqrt(sumOver(shares.length, (row) => shares[row] * at(known, row, k) ** 2) + 1e-18),
  );
  const start = mapTable(randomColumns(items, `${seed} factors`, embeddings.rows, rank - had), (normal, row, k) =>
    had + k < known.columns ? NEW_FACTOR.chance * normal + at(known, row, had + k) / sizes[had + k] : normal,
  );
  return beside(
    embeddings,
    mapTable(whitened(start, items.propensity), (value) => NEW_FACTOR.size * value),
  );
}

/** The regression with some of its columns left out. */
export function without(regression: Regression, isLeftOut: (column: number) => boolean): Regression {
  return { ...regression, precision: regression.precision.map((value, k) => (isLeftOut(k) ? LEFT_OUT : value)) };
}

export function fieldsOf(
  regression: Regression,
  mean: number,
  implicitFactors: Table,
  hints: Record<string, ArrayLike<number>>,
): FactorFields {
  return {
    ...modelFields(regression, mean, implicitFactors.columns > 0 ? implicitFactors : zeros(0, 0)),
    ownMeanOutside: false,
    hints: Object.fromEntries(Object.entries(hints).map(([name, values]) => [name, Float32Array.from(values)])),
  };
}
