import { asShares } from '../../math/matrix.js';
import { signalIn, whitened } from '../../math/statistics.js';
import { asTable, at, centred, mapTable, product, type Table, transposed } from '../../math/table.js';
import type { Estimate } from '../../privacy/query.js';
import type { Items } from './items.js';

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
