import { type CatalogueItem, catalogueOf } from '@hushrec/shared/catalogue';
import { normalise, sumOver, tabulate, total } from '@hushrec/shared/math';
import type { Published } from '@hushrec/shared/parameters';
import { wordIndex } from '@hushrec/shared/ranking';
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
export function clusterPairs(items: CatalogueItem[]): Variation {
  const clusterOf = clustersOf(items);
  const sums = new Float64Array(CLUSTERS ** 2);
  let [variance, lifts] = [0, sums.map(() => 1)];
  const histogram = ({ catalogue }: Published, numbers: Int32Array): Float64Array => {
    const counts = new Float64Array(CLUSTERS);
    for (const number of numbers) counts[clusterOf.get(catalogue.id(number)) ?? 0]++;
    return counts;
  };
  return {
    extra: {
      query: { rows: CLUSTERS, width: CLUSTERS, maxRows: CLUSTERS, shape: 'ball', bound: 1, share: SHARE },
      contribute(published, { numbers, firstNew }) {
        // No item is in both parts, or every cluster would go with itself.
        const cut = (firstNew + numbers.length) >> 1;
        const [values, direction] = [numbers.subarray(cut), numbers.subarray(0, cut)].map((part) =>
          histogram(published, part),
        );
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
    rescore(scores, published, { numbers }) {
      const counts = histogram(published, numbers);
      const logs = tabulate(CLUSTERS, (a) =>
        Math.log((1 + sumOver(CLUSTERS, (b) => counts[b] * lifts[a * CLUSTERS + b])) / (1 + numbers.length)),
      );
      const { catalogue } = published;
      for (const number of catalogue.listed) scores[number] += logs[clusterOf.get(catalogue.id(number)) ?? 0];
    },
  };
}

/** An item's cluster is the rarest that it has of the commonest words and tags. Cluster 0 has the rest. */
function clustersOf(items: CatalogueItem[]): Map<string, number> {
  const { starts, words } = wordIndex(catalogueOf(items));
  // A snapshot numbers its words from the commonest down.
  const clusterOf = (number: number): number =>
    1 + Math.max(-1, ...words.subarray(starts[number], starts[number + 1]).filter((word) => word < CLUSTERS - 1));
  return new Map(items.map(({ id }, number) => [id, clusterOf(number)]));
}
