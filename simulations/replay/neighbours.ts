import type { Histories } from './past.js';

export interface NeighbourSetting {
  /** How many of the latest visits with each of the user's items are looked at. */
  recent: number;
  /** How many of the most similar visits vote. Visits that tie with the last of them vote too. */
  neighbours: number;
  /** How much each of the user's items counts, against the one after it. */
  fade: number;
}

export const NEIGHBOUR_SETTINGS: NeighbourSetting[] = [
  { recent: 100, neighbours: 100, fade: 0.8 },
  { recent: 100, neighbours: 500, fade: 0.8 },
  { recent: 500, neighbours: 100, fade: 0.8 },
  { recent: 500, neighbours: 500, fade: 0.8 },
  { recent: 500, neighbours: 300, fade: 0.5 },
  { recent: 200, neighbours: 100, fade: 1 },
];

/** Values by index, of which few are set. Clearing it costs only as much as was set. */
class Tally {
  readonly values: Float64Array;
  private readonly indices: Int32Array;
  private size = 0;

  constructor(length: number) {
    this.values = new Float64Array(length);
    this.indices = new Int32Array(length);
  }

  /** The amount must be positive. */
  add(index: number, amount: number): void {
    if (this.values[index] === 0) this.indices[this.size++] = index;
    this.values[index] += amount;
  }

  get set(): Int32Array {
    return this.indices.subarray(0, this.size);
  }

  clear(): void {
    while (this.size > 0) this.values[this.indices[--this.size]] = 0;
  }
}

/**
 * Session-based nearest neighbours, after V-SKNN (Ludewig and Jannach 2018, "Evaluation of session-based recommendation
 * algorithms"). Earlier visits that share the user's latest items vote for their own items.
 */
export class Neighbours {
  /** The visits with item `i`, oldest first, are in `having` from `firstHaving[i]` up to `firstHaving[i + 1]`. */
  private readonly firstHaving: Uint32Array;
  private readonly having: Int32Array;
  /** One over the length of each visit as a vector, which turns an overlap into a cosine. */
  private readonly scales: Float64Array;
  private readonly similarities: Tally;
  private readonly votes: Tally;
  private readonly scratch: Float64Array;

  constructor(
    readonly visits: Histories,
    itemCount: number,
  ) {
    const { starts, items } = visits;
    const visitCount = starts.length - 1;
    this.firstHaving = new Uint32Array(itemCount + 1);
    for (const item of items) this.firstHaving[item + 1]++;
    for (let item = 0; item < itemCount; item++) this.firstHaving[item + 1] += this.firstHaving[item];
    const next = this.firstHaving.slice();
    this.having = new Int32Array(items.length);
    for (let visit = 0; visit < visitCount; visit++)
      for (let i = starts[visit]; i < starts[visit + 1]; i++) this.having[next[items[i]]++] = visit;
    this.scales = new Float64Array(visitCount).map((_, visit) => 1 / Math.sqrt(starts[visit + 1] - starts[visit]));
    this.similarities = new Tally(visitCount);
    this.votes = new Tally(itemCount);
    this.scratch = new Float64Array(Math.max(visitCount, itemCount));
  }

  /** Calls back with those of the first `ended` visits that are most like the `query`, whose latest item is last. */
  forNearest(
    query: ArrayLike<number>,
    ended: number,
    { recent, neighbours, fade }: NeighbourSetting,
    onNeighbour: (visit: number, similarity: number) => void,
  ): void {
    const { firstHaving, having, scales, similarities } = this;
    similarities.clear();
    for (let place = query.length - 1, share = 1; place >= 0; place--, share *= fade) {
      const first = firstHaving[query[place]];
      const end = firstFrom(having, first, firstHaving[query[place] + 1], ended);
      for (let i = Math.max(first, end - recent); i < end; i++) similarities.add(having[i], share * scales[having[i]]);
    }
    const { set, values } = similarities;
    const least = this.nthHighest(similarities, neighbours);
    for (let i = 0; i < set.length; i++) if (values[set[i]] >= least) onNeighbour(set[i], values[set[i]]);
  }

  /** The `depth` items with the most votes, best first, or fewer if fewer got any. */
  top(query: ArrayLike<number>, ended: number, setting: NeighbourSetting, depth: number): number[] {
    const { votes } = this;
    const { starts, items } = this.visits;
    votes.clear();
    this.forNearest(query, ended, setting, (visit, similarity) => {
      for (let i = starts[visit], end = starts[visit + 1]; i < end; i++) votes.add(items[i], similarity);
    });
    const { set, values } = votes;
    const least = this.nthHighest(votes, depth);
    const top: number[] = [];
    for (let i = 0; i < set.length; i++) if (values[set[i]] >= least) top.push(set[i]);
    // The sort is stable, so a tie goes to the item that was voted for first. An item's number would tell its age.
    return top.sort((a, b) => values[b] - values[a]).slice(0, depth);
  }

  /** By quickselect (Hoare 1961). It is 0 if there are no more than `n` values. */
  private nthHighest({ set, values }: Tally, n: number): number {
    if (set.length <= n) return 0;
    const { scratch } = this;
    for (let i = 0; i < set.length; i++) scratch[i] = values[set[i]];
    for (let low = 0, high = set.length - 1; low < high;) {
      const pivot = scratch[n - 1];
      let left = low;
      let right = high;
      while (left <= right) {
        while (scratch[left] > pivot) left++;
        while (scratch[right] < pivot) right--;
        if (left > right) break;
        const moved = scratch[left];
        scratch[left++] = scratch[right];
        scratch[right--] = moved;
      }
      if (right < n - 1) low = left;
      if (left > n - 1) high = right;
    }
    return scratch[n - 1];
  }
}

/** The first place from `low` up to `high` whose number is at least `wanted`. */
function firstFrom(sorted: Int32Array, low: number, high: number, wanted: number): number {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}
