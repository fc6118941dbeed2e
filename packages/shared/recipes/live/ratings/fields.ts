import { diagonal } from '../../../math/linear.js';
import { sumOver, tabulate } from '../../../math/matrix.js';
import { asTable, at, beside, columnOf, mapTable, type Table } from '../../../math/table.js';
import { randomColumns, type Items } from '../../auto/ratings/items.js';
import type { Regression } from '../../auto/ratings/regression.js';
import { whitened } from '../../auto/ratings/statistics.js';
import type { FactorFields } from '../learner.js';

/** A new factor starts at about a real one's size, with this much chance mixed into what is known of the items. */
const NEW_FACTOR = { size: 0.07, chance: 0.3 };
/** A prior precision that leaves a column out of a device's regression. */
const LEFT_OUT = 1e4;
/** As in the scheduled recipe: the weights of the predicted rating and of the crowd, and how alike a user's items are. */
const RANKING = { valueWeight: 1.5, reach: 0.5, loyalty: 1 / 11 };

/** The traits with factors added up to `rank`. Those start from popularity, the biases and the crowd, then at random. */
export function grownTo(rank: number, traits: Table, items: Items, crowd: Table, seed: string): Table {
  const had = traits.columns - 1;
  if (rank <= had) return traits;
  const { shares } = items;
  const known = beside(asTable(items.fame), asTable(columnOf(traits, 0)), crowd);
  const sizes = tabulate(known.columns, (k) =>
    Math.sqrt(sumOver(shares.length, (row) => shares[row] * at(known, row, k) ** 2) + 1e-18),
  );
  const start = mapTable(randomColumns(items, `${seed} factors`, traits.rows, rank - had), (normal, row, k) =>
    had + k < known.columns ? NEW_FACTOR.chance * normal + at(known, row, had + k) / sizes[had + k] : normal,
  );
  return beside(
    traits,
    mapTable(whitened(start, items.mass), (value) => NEW_FACTOR.size * value),
  );
}

/** The regression with some of its columns left out. */
export function without(regression: Regression, isLeftOut: (column: number) => boolean): Regression {
  return { ...regression, precision: regression.precision.map((value, k) => (isLeftOut(k) ? LEFT_OUT : value)) };
}

export function fieldsOf(
  { features, variances, precision }: Regression,
  mean: number,
  crowd: Table,
  hints: Record<string, ArrayLike<number>>,
): FactorFields {
  const head = crowd.columns > 0 ? crowd.rows : 0;
  return {
    width: features.columns,
    features: new Float32Array(features.values),
    offsets: new Float32Array(tabulate(features.rows, (row) => mean + at(features, row, 1))),
    variances: new Float32Array(variances),
    precision: new Float32Array(diagonal(precision)),
    ownMeanOutside: false,
    hints: Object.fromEntries(Object.entries(hints).map(([name, values]) => [name, Float32Array.from(values)])),
    ranking: {
      valueWeight: RANKING.valueWeight,
      head,
      lift: new Float32Array(crowd.values),
      reach: new Float32Array(head).fill(RANKING.reach),
      loyalty: new Float32Array(crowd.columns).fill(RANKING.loyalty),
    },
  };
}
