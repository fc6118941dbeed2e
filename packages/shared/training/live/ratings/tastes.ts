import { at, mapTable, product, resized, type Table, tableOf, zeros } from '../../../math/table.js';
import type { Tastes } from '../../ratings/fit.js';
import type { Linearization } from '../../ratings/linearization.js';
import { addMeasurement, type Fading, type Measurement, noSums, pooled, type Sums } from './sums.js';

/** A bias means the same in every round. Factors turn, quickly at first, so later rounds count for more. */
const FACTOR_ROUND_POWER = 0.7;
/**
 * A weak factor's self-influence dwarfs its signal, so taking out a little too much would kill it. Up to this part
 * stays in.
 */
const SELF_INFLUENCE_KEPT = 0.5;

/** What the taste query has measured of each item's embedding: its bias, then its factors. */
export interface TasteSums {
  sums: Sums;
  /** The faded sum of the rounds' responses, and the variance that comes from who happened to report. */
  gain: Table;
  samplingVariances: Float64Array;
  /** The second moment of devices' tastes in the latest round. */
  moment: Table;
}

export function noTasteSums(): TasteSums {
  return { sums: noSums(), gain: zeros(0, 0), samplingVariances: new Float64Array(0), moment: zeros(0, 0) };
}

/**
 * The item step of ALS with one Gram matrix for all items (after Chien et al. 2021, Algorithm 1). A round returns
 *   propensity x (response x true embeddings + self-influence x published embeddings - response x published bias),
 * and what was published is taken out here, so that rounds which answered different models add up.
 */
export function addTastes(
  before: TasteSums,
  measurement: Measurement,
  { response, selfInfluence, moment }: Linearization,
  published: Table,
  fading: Omit<Fading, 'power'>,
): TasteSums {
  const { columns } = published;
  const correction = tableOf(columns, columns, (a, k) => {
    const spared = a > 0 && k > 0 ? SELF_INFLUENCE_KEPT * Math.max(0, 1 - at(moment, k, k)) ** 2 : 0;
    return (a === 0 ? at(response, k, 0) : 0) - (1 - spared) * at(selfInfluence, k, a);
  });
  const mean = mapTable(
    product(published, correction),
    (value, row, k) => measurement.mean[row * columns + k] + measurement.propensity[row] * value,
  ).values;
  const power = (column: number): number => (column > 0 ? FACTOR_ROUND_POWER : 0);
  const { sums, weight, kept } = addMeasurement(before.sums, { ...measurement, mean }, { ...fading, power });
  return {
    sums,
    gain: mapTable(resized(before.gain, columns, columns), (old, k, a) => kept[k] * old + weight * at(response, k, a)),
    samplingVariances: kept.map(
      (part, k) => part ** 2 * (before.samplingVariances[k] ?? 0) + weight ** 2 / measurement.reports,
    ),
    moment,
  };
}

/** The sums in the form that `estimateEmbeddings` reads, with each item's propensity. */
export function pooledTastes(
  { sums, gain, samplingVariances }: TasteSums,
  ids: string[],
  people: number,
): Tastes & { propensity: Float64Array } {
  const rounds = sums.rounds[0] ?? 0;
  const rows =
    rounds > 0 ? pooled(sums, ids) : { total: zeros(ids.length, 0), propensity: new Float64Array(ids.length) };
  return { ...rows, rounds, gain, samplingVariances, people, noise: sums.noise, weight: sums.weights };
}
