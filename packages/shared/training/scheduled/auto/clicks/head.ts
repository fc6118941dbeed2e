import { normalise } from '../../../../math/linear.js';
import { asShares } from '../../../../math/matrix.js';
import { asTable, cross, mapTable, type Table } from '../../../../math/table.js';

/** A device weighs an item by its popularity to this power, so that the most popular do not take its whole norm. */
const RARITY_POWER = -0.35;

/** The most popular items, in order. Only they get factors of their own. */
export interface Head {
  shares: Float64Array;
  weights: Float64Array;
  /** The unit direction that is mere popularity. Factors are kept clear of it. */
  propensity: Float64Array;
  /** A column of ones, then the public features. */
  regressors: Table;
}

export function headOf(popularity: Float64Array, regressors: Table): Head {
  const shares = asShares(popularity);
  const weights = shares.map((share) => (share / shares[0]) ** RARITY_POWER);
  const propensity = shares.map((share, row) => share * weights[row]);
  normalise(propensity);
  return { shares, weights, propensity, regressors };
}

/** The table less its part along a unit vector. */
export function clearOf(unit: Float64Array, table: Table): Table {
  const along = cross(
    asTable(unit),
    table,
    unit.map(() => 1),
  );
  return mapTable(table, (value, row, k) => value - unit[row] * along.values[k]);
}
