import { tabulate } from '../../../../math/matrix.js';
import { at, beside, mapTable, tableOf, type Table } from '../../../../math/table.js';
import type { Items } from './items.js';
import type { Regression } from './regression.js';

/** The prior deviation of a user's slope on each. They are small, so they cost little where no such taste exists. */
const DEVIATIONS = { popularity: 0.04, implicitFactors: 0.015 };

/**
 * Lets a device fit its own taste for popular items, and along the axes of who rates what. Both were paid for already,
 * and carry what the factors are too few or too noisy to hold. Popularity says nothing of an item that may be new.
 */
export function withSideFeatures(
  regression: Regression,
  { covariates, newness }: Items,
  implicitFactors: Table,
): Regression {
  const features = beside(
    regression.features,
    tableOf(covariates.rows, 1, (row) => DEVIATIONS.popularity * (1 - newness[row]) * at(covariates, row, 0)),
    mapTable(implicitFactors, (value) => DEVIATIONS.implicitFactors * value),
  );
  return { ...regression, features, precision: tabulate(features.columns, (k) => regression.precision[k] ?? 1) };
}
