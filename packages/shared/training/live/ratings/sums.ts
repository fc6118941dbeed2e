import { tabulate } from '../../../math/matrix.js';
import { asTable, at, resized, tableOf, zeros, type Table } from '../../../math/table.js';
import type { Estimate } from '../../../privacy/query.js';
import { reorderer } from '../by-id.js';

/** Rounds count for a column's fading up to this many, so that it never stops following the site. */
const MOST_ROUNDS = 100;

/**
 * Weighted least squares for each item, with exponential forgetting. A round measures y = propensity x value + noise,
 * and has the precision c. Then value = totals / exposures, where
 *   totals = kept x totals + c x propensity x y,   exposures = kept x exposures + c x propensity^2.
 */
export interface Sums {
  ids: string[];
  totals: Table;
  exposures: Table;
  /** For each column: the faded sum of c, the variance of the noise in a sum so weighted, and the rounds so far. */
  weights: Float64Array;
  noise: Float64Array;
  rounds: Float64Array;
}

/** One query's release. Its rows belong to the first of `ids`. */
export interface Measurement extends Estimate {
  ids: string[];
  propensity: Float64Array;
}

export interface Fading {
  /** What the passing of time keeps. */
  kept: number;
  /** Round n of a column counts as n^power, for columns whose meaning settles only as the rounds go on. */
  power(column: number): number;
  /** Items that were not asked about are remembered, in case they come back, as far as these cells go. */
  cells: number;
}

export function noSums(): Sums {
  const none = new Float64Array(0);
  return { ids: [], totals: zeros(0, 0), exposures: zeros(0, 0), weights: none, noise: none, rounds: none };
}

/** A table whose rows belong to `from`, in the order of `to`. Rows that it does not have are 0. */
export function rowsFor(table: Table, from: string[], to: string[]): Table {
  const { columns, values } = table;
  return { rows: to.length, columns, values: reorderer(from, to)(values, 0, columns) };
}

/** Gives the new sums, with the round's precision and what was kept of each column. */
export function addMeasurement(
  before: Sums,
  { ids: asked, propensity, mean, noise, reports }: Measurement,
  fading: Fading,
): { sums: Sums; weight: number; kept: Float64Array } {
  const { rows, columns } = asTable(mean, mean.length / propensity.length);
  // A report's unit norm is spread over the cells, and that is its sampling error.
  const weight = 1 / (noise ** 2 + 1 / (mean.length * reports));
  const kept = tabulate(columns, (k) => {
    const rounds = before.rounds[k];
    // A thin round never erases more weight than it brings.
    return rounds
      ? Math.max(fading.kept * (rounds / (rounds + 1)) ** fading.power(k), 1 - weight / before.weights[k])
      : 0;
  });
  const remembered = Math.max(rows, Math.floor(fading.cells / columns));
  const ids = [...new Set([...asked.slice(0, rows), ...before.ids])].slice(0, remembered);
  const [totals, exposures] = [before.totals, before.exposures].map((table) =>
    resized(rowsFor(table, before.ids, ids), ids.length, columns),
  );
  for (let row = 0, cell = 0; row < ids.length; row++) {
    for (let k = 0; k < columns; k++, cell++) {
      totals.values[cell] = kept[k] * totals.values[cell] + (row < rows ? weight * propensity[row] * mean[cell] : 0);
      exposures.values[cell] = kept[k] * exposures.values[cell] + (row < rows ? weight * propensity[row] ** 2 : 0);
    }
  }
  const sums = {
    ids,
    totals,
    exposures,
    weights: kept.map((part, k) => part * (before.weights[k] ?? 0) + weight),
    noise: kept.map((part, k) => part ** 2 * (before.noise[k] ?? 0) + (weight * noise) ** 2),
    rounds: kept.map((_, k) => Math.min((before.rounds[k] ?? 0) + 1, MOST_ROUNDS)),
  };
  return { sums, weight, kept };
}

/** The sums as if each item had had one propensity in all rounds: total = propensity x weights x value + noise. */
export function pooled(sums: Sums, ids: string[]): { total: Table; propensity: Float64Array } {
  const [totals, exposures] = [sums.totals, sums.exposures].map((table) => rowsFor(table, sums.ids, ids));
  const massAt = (row: number, k: number): number => Math.sqrt(at(exposures, row, k) / sums.weights[k]) + 1e-12;
  const propensity = tabulate(ids.length, (row) => massAt(row, 0));
  // A column in which the item has had more propensity is scaled down, so that no value is overstated.
  const total = tableOf(ids.length, totals.columns, (row, k) => {
    const own = massAt(row, k);
    return (at(totals, row, k) / own) * Math.min(1, propensity[row] / own);
  });
  return { total, propensity };
}
