import { sumOver, tabulate } from '../../../math/matrix.js';
import {
  addProduct,
  at,
  cross,
  identity,
  mapTable,
  plusDiagonal,
  resized,
  solve,
  tableOf,
  zeros,
  type Table,
} from '../../../math/table.js';
import type { Estimate } from '../../../privacy/query.js';
import type { Items } from './items.js';
import type { Regression } from './regression.js';

// An item's traits are its offset, then its factors. This file keeps what the taste rounds have measured of them.

/** What a taste round should return, by the model's own account of a typical device. */
export interface Aim {
  /** How devices scale their taste before they take its direction. */
  stretch: Float64Array;
  residualSize: number;
  /** The second moment of a device's estimated weights on the traits. */
  moment: Table;
  /** A round returns mass x (response x the true traits + echo x the published ones). */
  response: Table;
  /** A rating pulls its own device's direction towards its item, which would confirm any factor, right or wrong. */
  echo: Table;
}

/** All rounds so far in one sum: `total` = mass x `gain` x the true traits, plus noise. The rest is for each trait. */
export interface Tastes {
  rounds: number;
  total: Table;
  gain: Table;
  noise: Float64Array;
  /** The sum of the rounds' weights, and the variance that comes from who happened to turn out. */
  weight: Float64Array;
  luck: Float64Array;
  people: number;
}

export function aimAt(regression: Regression, items: Items, traits: number, strength: number): Aim {
  const { features, variances, precision } = regression;
  const typicalLength = items.rootLength ** 2;
  const typicalGram = cross(
    features,
    features,
    items.shares.map((share, row) => (typicalLength * share) / variances[row]),
  );
  const everyDoubt = solve(plusDiagonal(typicalGram, precision), identity(features.columns));
  const doubt = tableOf(traits, traits, (a, b) => at(everyDoubt, a + 1, b + 1));
  // A device weighs the offset by 1 plus its own slope.
  const moment = mapTable(doubt, (value, a, b) => (a === b ? 1 / precision[a + 1] + (a === 0 ? 1 : 0) : 0) - value);

  const factorStretch = Math.sqrt((traits - 1) / (sumOver(traits - 1, (k) => at(moment, k + 1, k + 1)) + 1e-9));
  // Where noise is heavy, more of the direction goes to the offset.
  const stretch = tabulate(traits, (k) => (k === 0 ? 1 + 10 / strength : factorStretch));
  let squares = 0;
  for (let row = 0; row < items.shares.length; row++) {
    let variance = variances[row];
    for (let k = 2; k <= traits; k++) variance += features.values[row * features.columns + k] ** 2;
    squares += items.shares[row] * variance;
  }
  const residualSize = Math.sqrt(squares);
  const length = residualSize * Math.sqrt(sumOver(traits, (k) => stretch[k] ** 2 * at(moment, k, k)));
  const scaled = (table: Table, factor: number): Table =>
    mapTable(table, (value, k) => (factor * value * stretch[k]) / length);
  return { stretch, residualSize, moment, response: scaled(moment, 0.9), echo: scaled(doubt, 1.1) };
}

export function noTastes(head: number): Tastes {
  const none = new Float64Array(0);
  return {
    rounds: 0,
    total: zeros(head, 0),
    gain: identity(0),
    noise: none,
    weight: none,
    luck: none,
    people: 1,
  };
}

export function addTastes(
  before: Tastes,
  aim: Aim,
  items: Items,
  traits: Table,
  estimate: Estimate,
  share: number,
  users: number,
): Tastes {
  const { columns } = traits;
  // Offsets mean the same in every round. Factors drift, quickly at first, so their old rounds fade.
  const kept = tabulate(columns, (k) => (k === 0 ? 1 : before.rounds >= 3 ? 0.85 : 0.3));
  // Devices subtracted the published offset, so it goes back in, and the echo comes out.
  const correction = tableOf(columns, columns, (a, k) => (a === 0 ? at(aim.response, k, 0) : 0) - at(aim.echo, k, a));
  const total = addProduct(zeros(items.mass.length, columns), traits, correction);
  const old = before.total;
  for (let row = 0, cell = 0; row < total.rows; row++) {
    for (let k = 0; k < columns; k++, cell++) {
      const measured = estimate.mean[cell] + items.mass[row] * total.values[cell];
      total.values[cell] = (k < old.columns ? kept[k] * old.values[row * old.columns + k] : 0) + share * measured;
    }
  }
  const people = Math.max(users, estimate.reports);
  return {
    rounds: before.rounds + 1,
    total,
    gain: mapTable(
      resized(before.gain, columns, columns),
      (value, row, column) => kept[row] * value + share * at(aim.response, row, column),
    ),
    noise: kept.map((factor, k) => factor ** 2 * (before.noise[k] ?? 0) + (share * estimate.noise) ** 2),
    weight: kept.map((factor, k) => factor * (before.weight[k] ?? 0) + share),
    luck: kept.map(
      (factor, k) => factor ** 2 * (before.luck[k] ?? 0) + share ** 2 * (1 / estimate.reports - 1 / people),
    ),
    people,
  };
}
