import { at, cross, mapTable, plusDiagonal, product, solve } from '../../math/table.js';
import type { Embeddings } from './embeddings.js';
import type { Items } from './items.js';

/** Weights add up to 1, so this only holds back a feature that hardly any rated item has. */
const REGULARIZATION = 1e-3;

/**
 * An item that nobody seems to have rated may be obscure, and those are rated low, or it may be new. This moves each
 * item towards what its public features alone predict, by the chance that it is new.
 */
export function hedgedForNewItems(
  { values, posteriorVariances }: Embeddings,
  { covariates, shares, newness }: Items,
): Embeddings {
  // Log popularity says nothing about a new item, so its column becomes the constant.
  const regressors = mapTable(covariates, (value, _, k) => (k === 0 ? 1 : value));
  const predicted = product(
    regressors,
    solve(plusDiagonal(cross(regressors, regressors, shares), REGULARIZATION), cross(regressors, values, shares)),
  );
  const gap = (row: number, k: number): number => at(predicted, row, k) - at(values, row, k);
  return {
    values: mapTable(values, (value, row, k) => value + newness[row] * gap(row, k)),
    posteriorVariances: posteriorVariances.map(
      (posteriorVariance, row) => posteriorVariance + newness[row] * (1 - newness[row]) * gap(row, 0) ** 2,
    ),
  };
}
