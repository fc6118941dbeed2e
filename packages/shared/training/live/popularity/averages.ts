import { isListed } from '../../../catalogue/catalogue.js';
import { total } from '../../../math/linear.js';
import { tabulate } from '../../../math/matrix.js';
import { topPositions } from '../../../math/search.js';
import type { LivePublished } from '../../../parameters/published.js';
import type { Estimate } from '../../../privacy/query.js';
import { reorderer } from '../by-id.js';
import { type Drift, learnDrift } from './drift.js';
import { priorRates, type Sums } from './prior.js';
import { ratesOf } from './rates.js';
import { denoiseRatios } from './ratios.js';

/** In releases. */
export const HALF_LIVES = [24, 4, 1];
/** The longest is at least this many days as well, so that a busy site's rare items gather more weight than a quiet one's. */
const LONGEST_DAYS = 1;
const NEWNESS_HALF_LIFE = 2;
/** How far log popularity is first taken to be from the prior at the longest half-life, and from the next longer one. */
const SPREADS = [1, 0.4, 0.4];
/** In log-likelihood. A weaker estimate would fill the top of every list with the few items that noise favoured most. */
const LEAST_EVIDENCE = 12;
/** A report gives each of its items about this much: a visit of ten. It sets the error that comes from chance alone. */
const TYPICAL_ENTRY = 0.3;
/** That error's variance for a report of weight 1 and an item near the top. */
const SAMPLING_VARIANCE = 0.003;
/** An inherited model's popularity is worth this much precision: about thirty ordinary releases. */
const INHERITED_PRECISION = 1e6;
/** An item that has left is remembered for about thirty releases, in case it comes back, and this many of them at most. */
const MOST_ABSENT = 2000;
const FORGOTTEN = 2 ** -30;

/** About as many items as a page's shelves show. */
const LIST_LENGTH = 20;

export interface Average extends Sums {
  /** The log of each denoised rate over the mean rate. */
  logs: Float64Array;
}

export interface Averages {
  items: string[];
  /** How many of them were listed at the latest release. Those come first. */
  listed?: number;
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
  days: number,
): Averages {
  const precision = 1 / (estimate.noise ** 2 + SAMPLING_VARIANCE / estimate.reports);
  const rates = ratesOf(published, estimate);
  const listed = rates.items.length;
  const { catalogue } = published;
  const { exposures: lately } = before.averages[HALF_LIVES.length - 1];
  const absent = before.items.filter(
    (item, i) => item !== rates.items[i] && lately[i] > FORGOTTEN * precision && !isListed(catalogue, item),
  );
  const items = rates.items.concat(absent.slice(0, MOST_ABSENT));
  const carried = reorderer(before.items, items);
  const keptAt = (halfLife: number): number => 0.5 ** (releases / halfLife);

  const inherited = scaled(
    carried(before.inherited, before.others.inherited),
    INHERITED_PRECISION / (INHERITED_PRECISION + precision),
  );
  let expected: Float64Array | undefined;
  const averages = before.averages.map((old, k) => {
    const kept = Math.max(keptAt(HALF_LIVES[k]), k === 0 ? 0.5 ** (days / LONGEST_DAYS) : 0);
    const uses = scaled(carried(old.uses), kept);
    const exposures = scaled(carried(old.exposures), kept);
    const variances = scaled(carried(old.variances), kept ** 2);
    // Absent items come last, and get nothing from this release.
    for (let row = 0; row < listed; row++) {
      uses[row] += precision * rates.values[row];
      exposures[row] += precision;
      variances[row] += precision * precision * rates.variances[row];
    }
    const sums = { uses, exposures, variances, weight: kept * old.weight + estimate.reports };
    expected = denoised(sums, expected ?? priorRates(sums, inherited), SPREADS[k]);
    return { ...sums, logs: logsOverMean(expected) };
  });

  const rawRates = ({ uses, exposures }: Average): Float64Array =>
    carried(tabulate(uses.length, (i) => uses[i] / exposures[i])).subarray(0, listed);
  const [longest, , shortest] = before.averages.map(rawRates);
  return {
    items,
    listed,
    averages,
    inherited,
    newness: scaled(carried(before.newness, before.others.newness), keptAt(NEWNESS_HALF_LIFE)),
    others: { log: total(averages[0].logs) / items.length, inherited: 0, newness: 1 },
    drift: learnDrift(before.drift, [longest, shortest, rates.values], precision),
  };
}

function denoised({ uses, exposures, variances, weight }: Sums, expected: Float64Array, spread: number): Float64Array {
  const [ratios, noises] = [new Float64Array(uses.length), new Float64Array(uses.length)];
  for (let i = 0; i < uses.length; i++) {
    ratios[i] = uses[i] / exposures[i] / expected[i];
    noises[i] =
      Math.sqrt(variances[i] / (exposures[i] * exposures[i]) + (TYPICAL_ENTRY * expected[i]) / weight) / expected[i];
  }
  const { means } = denoiseRatios(ratios, noises, spread, LEAST_EVIDENCE);
  for (let i = 0; i < means.length; i++) means[i] *= expected[i];
  return means;
}

// These have loops of their own, since `map` on a typed array takes several times as long.

function scaled(values: Float64Array, factor: number): Float64Array {
  for (let i = 0; i < values.length; i++) values[i] *= factor;
  return values;
}

function logsOverMean(rates: Float64Array): Float64Array {
  const [logs, unit] = [new Float64Array(rates.length), rates.length / total(rates)];
  for (let i = 0; i < rates.length; i++) logs[i] = Math.log(unit * rates[i]);
  return logs;
}

/** The privacy noise that is left on the first item's rate, at the longest half-life. */
export function noiseOf({ averages: [{ variances, exposures }] }: Averages): number {
  return variances.length > 0 ? Math.sqrt(variances[0]) / exposures[0] : 1;
}

/** A report of n new items gives each 1 / sqrt(n), so all rates add up to about the root of a report's length. */
export function reportLengthOf({ averages: [{ uses, exposures }] }: Averages): number {
  return (Math.max(0, total(uses)) / exposures.reduce((most, exposure) => Math.max(most, exposure), 0) || 0) ** 2;
}

/** The part of all use that a list of the items most used lately holds. Denoised rates would give a long tail too much. */
export function hitsIn(popularity: Averages): number {
  const { logs, uses, exposures } = popularity.averages[HALF_LIVES.length - 1];
  const rates = topPositions(logs, LIST_LENGTH).map((row) => uses[row] / exposures[row]);
  return Math.min(1, total(rates) / Math.sqrt(reportLengthOf(popularity))) || 0;
}
