import { asShares } from '../../../../math/matrix.js';
import {
  asTable,
  at,
  beside,
  centred,
  mapTable,
  product,
  transposed,
  zeros,
  type Table,
} from '../../../../math/table.js';
import type { Estimate } from '../../../../privacy/query.js';
import { randomColumns, type Items } from './items.js';
import type { Sizes } from './outline.js';
import { signalIn, whitened } from './statistics.js';

/** The first rounds are still turning towards the right axes, so only later ones are averaged. */
const AVERAGING = { from: 2, kept: 0.35 };
/** The variance of raters along an axis: what is expected, and a floor that lets a weak axis grow. */
const SIGNAL = { typical: 0.01, least: 1e-4 };

/** Who rates what. It orders the top 10, and is a prior for the factors. */
export interface Audience {
  rounds: number;
  /** Each item's mean rater so far, and the variance of the noise in that. */
  raters: Table;
  noise: number;
  /** The raters with the noise shrunk away, whitened, strongest axis first. */
  implicitFactors: Table;
  /** What devices take their direction from in the next round. */
  probe: Table;
}

export function firstAudience(items: Items, { audience, audienceHead }: Sizes, seed: string): Audience {
  const none = zeros(audienceHead, 0);
  if (audience === 0) return { rounds: 0, raters: none, noise: 0, implicitFactors: none, probe: none };
  const start = beside(
    asTable(items.logPopularity.slice(0, audienceHead)),
    randomColumns(items, `${seed} audience`, audienceHead, audience - 1),
  );
  return {
    rounds: 0,
    raters: none,
    noise: 0,
    implicitFactors: none,
    probe: whitened(start, items.propensity.slice(0, audienceHead)),
  };
}

/** An item's mean rater is sum / propensity. Along each axis it is shrunk by 1 / (1 + noise / signal) (ours). */
export function learnAudience(before: Audience, items: Items, estimate: Estimate): Audience {
  const { rows, columns } = before.probe;
  const propensity = items.propensity.slice(0, rows);
  const measured = centred(
    mapTable(asTable(estimate.mean, columns), (value, row) => value / propensity[row]),
    asShares(propensity),
  );
  const kept = before.rounds < AVERAGING.from ? 0 : AVERAGING.kept;
  const raters =
    kept === 0
      ? measured
      : mapTable(measured, (value, row, k) => kept * at(before.raters, row, k) + (1 - kept) * value);
  const noise = kept ** 2 * before.noise + ((1 - kept) * estimate.noise) ** 2;
  const variances = propensity.map(
    (weight, row) => (noise + items.meanSquareWeight[row] / estimate.reports / columns) / weight ** 2,
  );
  const { sizes, axes } = signalIn(raters, variances, SIGNAL.typical);
  const shrunk = mapTable(
    product(raters, axes),
    (value, row, k) => value / (1 + variances[row] / Math.max(sizes[k], SIGNAL.least)),
  );
  const implicitFactors = whitened(shrunk, propensity);
  return {
    rounds: before.rounds + 1,
    raters,
    noise,
    implicitFactors,
    probe: product(implicitFactors, transposed(axes)),
  };
}

/**
 * After its last round only the implicit factors are read, and the rest would be stored again with every later round.
 */
export function concluded(audience: Audience): Audience {
  const none = zeros(audience.implicitFactors.rows, 0);
  return { ...audience, raters: none, probe: none };
}
