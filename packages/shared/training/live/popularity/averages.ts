import { total } from '../../../math/linear.js';
import { tabulate } from '../../../math/matrix.js';
import type { LivePublished } from '../../../parameters/published.js';
import type { Estimate } from '../../../privacy/query.js';
import { reorderer } from '../by-id.js';
import { type Drift, learnDrift } from './drift.js';
import { priorRates, type Sums } from './prior.js';
import { ratesOf } from './rates.js';
import { denoiseRatios } from './ratios.js';

/** In releases. */
export const HALF_LIVES = [24, 4, 1];
const NEWNESS_HALF_LIFE = 2;
/** How far log popularity is first taken to be from the prior at the longest half-life, and from the next longer one. */
const SPREADS = [1, 0.4, 0.4];
/** A report gives each of its items about this much: a visit of ten. It sets the error that comes from chance alone. */
const TYPICAL_ENTRY = 0.3;
/** That error's variance for a report of weight 1 and an item near the top. */
const SAMPLING_VARIANCE = 0.003;
/** An inherited model's popularity is worth this much precision: about thirty ordinary releases. */
const INHERITED_PRECISION = 1e6;
/** An item that has left is remembered for about thirty releases, in case it comes back, and this many of them at most. */
const MOST_ABSENT = 2000;
const FORGOTTEN = 2 ** -30;

export interface Average extends Sums {
  /** The log of each denoised rate over the mean rate. */
  logs: Float64Array;
}

export interface Averages {
  items: string[];
  /** One for each half-life. */
  averages: Average[];
  /** Log popularity as an inherited model had it, fading towards 0. */
  inherited: Float64Array;
  newness: Float64Array;
  /** What holds for an item that is not among `items`. */
  others: { log: number; inherited: number; newness: number };
  drift: Drift;
}

/**
 * Each average becomes kept x itself + precision x the release, where kept = 2^(-1 / half-life). Each is then denoised
 * towards the next longer one, so a short half-life shows only what stands out from its noise.
 */
export function learnPopularity(
  before: Averages,
  published: LivePublished,
  estimate: Estimate,
  releases: number,
  _days: number,
): Averages {
  const precision = 1 / (estimate.noise ** 2 + SAMPLING_VARIANCE / estimate.reports);
  const rates = ratesOf(published, estimate);
  const listed = new Set(rates.items);
  const { exposures: lately } = before.averages[HALF_LIVES.length - 1];
  const absent = before.items.filter((item, i) => !listed.has(item) && lately[i] > FORGOTTEN * precision);
  const items = [...rates.items, ...absent.slice(0, MOST_ABSENT)];
  const carried = reorderer(before.items, items);
  const keptAt = (halfLife: number): number => 0.5 ** (releases / halfLife);
  /** Absent items come last, and get nothing from this release. */
  const faded = (sums: Float64Array, kept: number, fresh: (row: number) => number): Float64Array =>
    carried(sums).map((sum, row) => kept * sum + (row < listed.size ? fresh(row) : 0));

  const inheritedPart = INHERITED_PRECISION / (INHERITED_PRECISION + precision);
  const inherited = carried(before.inherited, before.others.inherited).map((log) => inheritedPart * log);
  let expected: Float64Array | undefined;
  const averages = before.averages.map((old, k) => {
    const kept = keptAt(HALF_LIVES[k]);
    const sums = {
      uses: faded(old.uses, kept, (row) => precision * rates.values[row]),
      exposures: faded(old.exposures, kept, () => precision),
      variances: faded(old.variances, kept ** 2, (row) => precision ** 2 * rates.variances[row]),
      weight: kept * old.weight + estimate.reports,
    };
    expected = denoised(sums, expected ?? priorRates(sums, inherited), SPREADS[k]);
    const mean = total(expected) / items.length;
    return { ...sums, logs: expected.map((rate) => Math.log(rate / mean)) };
  });

  const rawRates = ({ uses, exposures }: Average): Float64Array =>
    carried(uses.map((sum, i) => sum / exposures[i])).subarray(0, listed.size);
  const [longest, , shortest] = before.averages.map(rawRates);
  return {
    items,
    averages,
    inherited,
    newness: carried(before.newness, before.others.newness).map((value) => value * keptAt(NEWNESS_HALF_LIFE)),
    others: { log: total(averages[0].logs) / items.length, inherited: 0, newness: 1 },
    drift: learnDrift(before.drift, [longest, shortest, rates.values], precision),
  };
}

function denoised({ uses, exposures, variances, weight }: Sums, expected: Float64Array, spread: number): Float64Array {
  const ratios = tabulate(uses.length, (i) => uses[i] / exposures[i] / expected[i]);
  const noises = expected.map(
    (rate, i) => Math.sqrt(variances[i] / exposures[i] ** 2 + (TYPICAL_ENTRY * rate) / weight) / rate,
  );
  return denoiseRatios(ratios, noises, spread).map((ratio, i) => ratio * expected[i]);
}

/** The privacy noise that is left on the most popular item's rate, at the longest half-life. */
export function noiseOf({ averages: [{ variances, exposures }] }: Averages): number {
  return variances.length > 0 ? Math.sqrt(variances[0]) / exposures[0] : 1;
}
