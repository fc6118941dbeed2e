import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { normalise, sumOver, tabulate, total } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';
import { type TimedEvents, wordIndex } from '@hushrec/shared/ranking';
import type { Variation } from './live-replay.js';

const CLUSTERS = 24;
/** Beside the 1.03 of all other queries. */
const SHARE = 0.25;
/** A pair's count is shrunk towards independence by this many deviations of its noise. */
const SHRINKAGE = 4;

/**
 * Co-occurrence between clusters of public features. A device releases the outer product of its new items' clusters and
 * its earlier items', and an item's score gains the log of its cluster's mean lift over the user's clusters.
 */
export function clusterPairs(catalogue: CatalogueItem[]): Variation {
  const clusterOf = clustersOf(catalogue);
  const sums = new Float64Array(CLUSTERS ** 2);
  let [variance, lifts] = [0, sums.map(() => 1)];
  const histogram = ({ items }: Model, rows: Int32Array): Float64Array => {
    const counts = new Float64Array(CLUSTERS);
    for (const row of rows) counts[clusterOf.get(items[row]) ?? 0]++;
    return counts;
  };
  return {
    extra: {
      query: { rows: CLUSTERS, width: CLUSTERS, maxRows: CLUSTERS, shape: 'ball', bound: 1, share: SHARE },
      contribute(model, { rows, firstNew }) {
        // No item is in both parts, or every cluster would go with itself.
        const cut = (firstNew + rows.length) >> 1;
        const [values, direction] = [rows.subarray(cut), rows.subarray(0, cut)].map((part) => histogram(model, part));
        [values, direction].forEach(normalise);
        return { rows: Int32Array.from(values.keys()), values, direction };
      },
    },
    learn(_, estimates) {
      const { mean, noise, reports } = estimates[estimates.length - 1];
      mean.forEach((value, cell) => (sums[cell] += value * reports));
      variance += (noise * reports) ** 2;
      const margin = (start: number, stride: number): number =>
        Math.max(
          0,
          sumOver(CLUSTERS, (k) => sums[start + k * stride]),
        );
      const prior = SHRINKAGE * Math.sqrt(variance);
      lifts = sums.map((sum, cell) => {
        const expected =
          (margin(cell - (cell % CLUSTERS), 1) * margin(cell % CLUSTERS, CLUSTERS)) / Math.max(1, total(sums));
        return (Math.max(0, sum) + prior) / (expected + prior);
      });
    },
    rescore(scores, model, { rows }: TimedEvents) {
      const counts = histogram(model, rows);
      const logs = tabulate(CLUSTERS, (a) =>
        Math.log((1 + sumOver(CLUSTERS, (b) => counts[b] * lifts[a * CLUSTERS + b])) / (1 + rows.length)),
      );
      model.items.forEach((item, row) => (scores[row] += logs[clusterOf.get(item) ?? 0]));
    },
  };
}

/** An item's cluster is the rarest that it has of the commonest words and tags. Cluster 0 has the rest. */
function clustersOf(catalogue: CatalogueItem[]): Map<string, number> {
  const common = [...new Set(wordIndex(catalogue).words.flat())].sort((a, b) => b.rows.length - a.rows.length);
  return new Map(
    common
      .slice(0, CLUSTERS - 1)
      .flatMap(({ rows }, place) => rows.map((row) => [catalogue[row].id, place + 1] as const)),
  );
}
