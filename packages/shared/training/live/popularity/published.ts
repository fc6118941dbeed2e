import type { Popularity } from '../../../parameters/popularity-file.js';
import { Catalogue } from '../../../catalogue/catalogue.js';
import { total } from '../../../math/linear.js';
import { POPULARITY_POWER, type Published } from '../../../parameters/published.js';
import { type Averages, HALF_LIVES } from './averages.js';

// Between the averages, which go by id, and the popularity that devices get, which goes by the catalogue's numbers.

/** No inherited item is taken to be further than this from the mean, in log popularity. */
const FURTHEST = 15;
/** The prior deviation of the rate of an item of which nothing is known, in units of the mean rate. */
const PRIOR_DEVIATION = 3;
/** Below this, rates that add up to so little are noise. */
const LEAST_TOTAL_RATE = 0.5;

/**
 * An item that has left is published as any other item, in case it comes back. The deviation is (1 / prior^2 + 1 /
 * noise^2)^(-1/2), where the noise is what the longest average has left.
 */
export function popularityOf({ items, averages, newness, others }: Averages, catalogue: Catalogue): Popularity {
  const places = new Int32Array(catalogue.size + 1).fill(-1);
  items.forEach((item, place) => {
    const number = place < catalogue.size && catalogue.id(place) === item ? place : catalogue.numberOf(item);
    if (number < catalogue.size && !catalogue.hasLeft(number)) places[number] = place;
  });
  const column = (values: Float64Array, otherwise: number, less?: Float64Array): Float32Array => {
    const byNumber = new Float32Array(places.length).fill(otherwise);
    for (let number = 0; number < places.length; number++) {
      const place = places[number];
      if (place >= 0 && place < values.length) byNumber[number] = less ? values[place] - less[place] : values[place];
    }
    return byNumber;
  };
  const [{ uses, exposures, variances }] = averages;
  const meanRate = Math.max(total(uses) / total(exposures) || 0, LEAST_TOTAL_RATE / catalogue.listed.length);
  const deviations = new Float64Array(uses.length);
  for (let place = 0; place < uses.length; place++) {
    const exposure = meanRate * exposures[place];
    deviations[place] =
      1 / Math.sqrt(1 / (PRIOR_DEVIATION * PRIOR_DEVIATION) + ((exposure * exposure) / variances[place] || 0));
  }
  return {
    logs: averages.map(({ logs }, k) => column(logs, k === 0 ? others.log : 0, averages[k - 1]?.logs)),
    newness: column(newness, others.newness),
    deviations: column(deviations, PRIOR_DEVIATION),
  };
}

/** No sums yet, and the popularity of an inherited model as the prior. */
export function startAverages(inherited?: Published): Averages {
  const none = new Float64Array(0);
  const { items, raw, newness } = inherited ? inheritedFrom(inherited) : { items: [], raw: none, newness: none };
  const centre = Math.log(total(raw.map(Math.exp)) / raw.length);
  const logs = raw.map((log) => Math.max(log - centre, -FURTHEST) || 0);
  const lowest = logs.reduce((least, log) => Math.min(least, log), 0);
  return {
    items,
    averages: HALF_LIVES.map(() => ({ uses: none, exposures: none, variances: none, weight: 0, logs })),
    inherited: logs,
    newness,
    // A scheduled model leaves out the items that are too rare for it.
    others: inherited?.live ? { log: 0, inherited: 0, newness: 1 } : { log: lowest, inherited: lowest, newness: 0 },
    drift: { covariance: 0, squares: 0 },
  };
}

function inheritedFrom({ catalogue, factors, live }: Published): {
  items: string[];
  raw: Float64Array;
  newness: Float64Array;
} {
  const { items, feedback, ranking } = factors;
  if (!live) {
    const logOf = (value: number): number =>
      feedback === 'ratings' ? value : Math.log(Math.max(value, 0)) / POPULARITY_POWER;
    return { items, raw: Float64Array.from(ranking.popularity, logOf), newness: new Float64Array(0) };
  }
  const listed = (column: Float32Array): Float64Array =>
    Float64Array.from(catalogue.listed, (number) => column[number]);
  const { logs, newness } = live.popularity;
  return {
    items: Array.from(catalogue.listed, (number) => catalogue.id(number)),
    raw: listed(logs[0]),
    newness: listed(newness),
  };
}
