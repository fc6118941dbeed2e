import { whitened } from '../../../math/statistics.js';
import { asTable, beside, resized, type Table, zeros } from '../../../math/table.js';
import { learnAudience } from '../../ratings/audience.js';
import { randomColumns } from '../../ratings/items.js';
import type { ListedItems } from './items.js';
import { addMeasurement, type Fading, type Measurement, pooled, type Sums } from './sums.js';

// Who rates what, by the power method on the matrix of items that are rated together. Each round is one step.

export const AUDIENCE_WIDTH = 8;
/** The first steps are still turning towards the right axes, so later ones count for much more. */
const ROUND_POWER = 2;
/** Implicit factors from fewer steps make lists worse than popularity alone. */
const LEAST_STEPS = 3;

export interface ImplicitFactors {
  /** Each fitted item's mean rater, whitened. It has no columns until it can be relied on. */
  implicitFactors: Table;
  /** What devices take their direction from in the next round. */
  probe: Table;
}

export function addAudience(before: Sums, measurement: Measurement, fading: Omit<Fading, 'power'>): Sums {
  return addMeasurement(before, measurement, { ...fading, power: () => ROUND_POWER }).sums;
}

/** `inherited` serves until the live factors are ready, and the power method starts from it. */
export function implicitFactorsOf(
  sums: Sums,
  items: ListedItems,
  reports: number,
  seed: string,
  inherited?: Table,
): ImplicitFactors {
  const rows = items.shares.length;
  const fallback = inherited ?? zeros(rows, 0);
  if (sums.ids.length === 0) {
    const known = fallback.columns > 0 ? fallback : asTable(items.logPopularity.slice(0, rows));
    const start = beside(known, randomColumns(items, `${seed} audience`, rows, AUDIENCE_WIDTH));
    return { implicitFactors: fallback, probe: whitened(resized(start, rows, AUDIENCE_WIDTH), items.propensity) };
  }
  const { total, propensity } = pooled(sums, items.ids.slice(0, rows));
  const [weight] = sums.weights;
  const { implicitFactors, probe } = learnAudience(
    { rounds: 0, noise: 0, raters: total, implicitFactors: total, probe: total },
    { ...items, propensity },
    { mean: total.values.map((value) => value / weight), noise: Math.sqrt(sums.noise[0]) / weight, reports },
  );
  return { implicitFactors: sums.rounds[0] >= LEAST_STEPS ? implicitFactors : fallback, probe };
}
