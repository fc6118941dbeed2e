import { tabulate } from '../../../../math/matrix.js';
import {
  addProduct,
  asTable,
  at,
  identity,
  mapTable,
  resized,
  type Table,
  tableOf,
  withoutFirstColumn,
  zeros,
} from '../../../../math/table.js';
import type { Tastes } from '../../../ratings/fit.js';
import { factorBlock } from '../../../ratings/linearization.js';
import { focusedItems } from './item-weights.js';
import type { Answer, RatingsUpdate } from './memory.js';
import { tasteKind } from './schedule.js';

/** What is kept of the factors' earlier sums. They turn quickly at first, so the first rounds fade faster. */
const FORGETTING = { early: 0.3, late: 0.85, lateFrom: 3 };

export function noTastes(head: number): Tastes {
  const none = new Float64Array(0);
  return {
    rounds: 0,
    total: zeros(head, 0),
    gain: identity(0),
    noise: none,
    weight: none,
    samplingVariances: none,
    people: 1,
  };
}

/** What a round's devices were given, over the columns that it measures. */
interface Given {
  propensity: Float64Array;
  embeddings: Table;
  response: Table;
  selfInfluence: Table;
  /** Whether the first column is the bias. */
  hasBias: boolean;
}

export const updateTaste: RatingsUpdate = ({ tastes, factorTastes, items, embeddings, linearization }, answer) => {
  const {
    run,
    query: { width },
    estimate,
  } = answer;
  const { response, selfInfluence } = linearization;
  if (tasteKind(run, width) !== 'factors') {
    const given = {
      propensity: items.propensity,
      embeddings: resized(embeddings, embeddings.rows, width),
      response: resized(response, width, width),
      selfInfluence: resized(selfInfluence, width, width),
      hasBias: true,
    };
    return { tastes: addTastes(tastes, given, answer) };
  }
  const given = {
    propensity: focusedItems(items, run.task).propensity,
    embeddings: withoutFirstColumn(embeddings, width),
    response: factorBlock(response),
    selfInfluence: factorBlock(selfInfluence),
    hasBias: false,
  };
  // Devices put nothing in the bias's column.
  const mean = withoutFirstColumn(asTable(estimate.mean, width)).values;
  const before = factorTastes ?? noTastes(items.propensity.length);
  return { factorTastes: addTastes(before, given, { ...answer, estimate: { ...estimate, mean } }) };
};

/**
 * Takes out what was published, so that rounds which answered different models add up (ours):
 *   total = kept x total + share x (sum + propensity x (response x published bias - self-influence x published)).
 * `estimateEmbeddings` then solves total = propensity x gain x embedding for each item.
 */
function addTastes(
  before: Tastes,
  { propensity, embeddings, response, selfInfluence, hasBias }: Given,
  { run, query: { share }, estimate }: Answer,
): Tastes {
  const { columns } = embeddings;
  // Biases mean the same in every round, so they never fade.
  const kept = tabulate(columns, (k) =>
    hasBias && k === 0 ? 1 : before.rounds >= FORGETTING.lateFrom ? FORGETTING.late : FORGETTING.early,
  );
  // Devices subtracted the published bias, so it goes back in, and the self-influence comes out.
  const correction = tableOf(
    columns,
    columns,
    (a, k) => (hasBias && a === 0 ? at(response, k, 0) : 0) - at(selfInfluence, k, a),
  );
  const total = addProduct(zeros(propensity.length, columns), embeddings, correction);
  const old = before.total;
  for (let row = 0, cell = 0; row < total.rows; row++) {
    for (let k = 0; k < columns; k++, cell++) {
      const measured = estimate.mean[cell] + propensity[row] * total.values[cell];
      total.values[cell] = (k < old.columns ? kept[k] * old.values[row * old.columns + k] : 0) + share * measured;
    }
  }
  const people = Math.max(run.task.users, estimate.reports);
  return {
    rounds: before.rounds + 1,
    total,
    gain: mapTable(
      resized(before.gain, columns, columns),
      (value, row, column) => kept[row] * value + share * at(response, row, column),
    ),
    noise: kept.map((factor, k) => factor ** 2 * (before.noise[k] ?? 0) + (share * estimate.noise) ** 2),
    weight: kept.map((factor, k) => factor * (before.weight[k] ?? 0) + share),
    samplingVariances: kept.map(
      (factor, k) =>
        factor ** 2 * (before.samplingVariances[k] ?? 0) + share ** 2 * (1 / estimate.reports - 1 / people),
    ),
    people,
  };
}
