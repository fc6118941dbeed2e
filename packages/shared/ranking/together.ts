import { noteWork } from '../math/interrupt.js';
import { type Numbers, total } from '../math/linear.js';
import { zeros } from '../math/scratch.js';
import type { Neighbours } from '../parameters/pairs-file.js';
import type { Published } from '../parameters/published.js';

/** Each step goes on only from items that have this chance. The others would add work and nothing else. */
const LEAST_CHANCES = [0.001, 0.01];
/** No lift is taken to be larger, whatever a model says of an item's popularity. */
const MOST_LIFT = 1e6;

/**
 * How much the given items raise each candidate, after one step of a random walk along the pairs and after two:
 * log(1 + the walk's chance of the item / the item's part of all use). The second step reaches items whose own pairs are
 * too rare to show through the noise (Cooper et al. 2014, P3). A step that reaches nothing has no column.
 */
export function liftsFrom(
  { catalogue, live }: Published,
  candidates: Int32Array,
  numbers: Numbers,
  weights: Numbers,
  steps = LEAST_CHANCES.length,
): Float32Array[] {
  if (!live?.pairs) return [];
  const [logs] = live.popularity.logs;
  const all = total(weights);
  const columns: Float32Array[] = [];
  let [from, chances]: Numbers[] = [numbers, Array.from(weights, (weight) => weight / all)];
  for (const least of LEAST_CHANCES.slice(0, steps)) {
    const sums = zeros(Float32Array, catalogue.size + 1);
    const reached = step(live.pairs, from, chances, least, sums);
    if (reached.length === 0) break;
    if (columns.length + 1 < steps) [from, chances] = [reached, reached.map((number) => sums[number])];
    noteWork(40 * candidates.length);
    for (let i = 0; i < candidates.length; i++) {
      const lift =
        sums[candidates[i]] && sums[candidates[i]] * catalogue.listed.length * Math.exp(-logs[candidates[i]]);
      if (lift) sums[candidates[i]] = Math.log(1 + (lift < MOST_LIFT ? lift : MOST_LIFT));
    }
    columns.push(sums);
  }
  return columns;
}

/** The first step alone, from items that count equally. Undefined if they have no pairs. */
export function liftFrom(published: Published, candidates: Int32Array, numbers: number[]): Float32Array | undefined {
  return liftsFrom(published, candidates, numbers, Array(numbers.length).fill(1), 1)[0];
}

/** Adds the chances after one step to `sums`, and gives the items that it reached. */
function step(
  { starts, numbers: neighbours, chances }: Neighbours,
  numbers: Numbers,
  weights: Numbers,
  least: number,
  sums: Float32Array,
): number[] {
  noteWork(10 * numbers.length);
  const reached: number[] = [];
  for (let i = 0; i < numbers.length; i++) {
    const weight = weights[i];
    // An item that joined after the pairs were published has no start.
    if (!(weight >= least && numbers[i] + 1 < starts.length)) continue;
    const end = starts[numbers[i] + 1];
    noteWork(10 * (end - starts[numbers[i]]));
    for (let place = starts[numbers[i]]; place < end; place++) {
      const neighbour = neighbours[place];
      if (sums[neighbour] === 0) reached.push(neighbour);
      sums[neighbour] += weight * chances[place];
    }
  }
  return reached;
}
