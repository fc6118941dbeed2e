// What each part of the live recipe is worth, where its loss comes from, and the ideas that lost. docs/research/results.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/live-ideas.ts EVENTS ITEMS [SEEDS] [PART OF A ROW'S NAME]
import { loadTimeline } from '@hushrec/data';
import { bisect, total } from '@hushrec/shared/math';
import { calibrate, exactGaussianEpsilon } from '@hushrec/shared/privacy';
import type { SIGNALS } from '@hushrec/shared/ranking';
import { clusterPairs } from './live-clusters.js';
import { LiveReplay, type Variation } from './live-replay.js';
import { trackedPopularity } from './live-tracking.js';

const [data, items, seeds = '3', only = ''] = process.argv.slice(2);
const dataset = await loadTimeline({ data, items, feedback: 'clicks', seed: 1 });

function without(...names: (keyof typeof SIGNALS)[]): Variation {
  const zeros = Object.fromEntries(names.map((name) => [name, 0]));
  return {
    revise: ({ live, ...rest }) => ({ ...rest, live: { ...live, coefficients: { ...live.coefficients, ...zeros } } }),
  };
}

/** The Renyi epsilon of the noise whose exact epsilon is 4. */
const asIfExact = bisect((epsilon) => exactGaussianEpsilon(1 / calibrate(epsilon, 1e-5), 1e-5) <= 4, 4, 8);

const ROWS: Record<string, () => Variation> = {
  'the product': () => ({}),
  'without numbers': () => without('numbers'),
  'without ids': () => without('ids'),
  'without experience': () => without('experience'),
  'without usedAmongMany and usedWords': () => without('usedAmongMany', 'usedWords'),
  'without usedWith': () => without('usedWith'),
  'without season, trend and usedLately': () => without('season', 'trend', 'usedLately'),
  'without factors': () => without('affinity'),
  'no noise on popularity': () => ({ isExact: (query) => query === 0 }),
  'no noise on the blend': () => ({ isExact: (query) => query === 1 }),
  'no noise on factors': () => ({ isExact: (query) => query > 1 }),
  'exact Gaussian composition': () => ({ epsilon: asIfExact }),
  'a Kalman filter of popularity': trackedPopularity,
  'pairs of clusters': () => clusterPairs(dataset.catalogue),
};

function meanAndDeviation(values: number[]): string {
  const mean = total(values) / values.length;
  const deviation = Math.sqrt(total(values.map((value) => (value - mean) ** 2)) / (values.length - 1));
  return mean.toFixed(4) + (values.length > 1 ? ` ± ${deviation.toFixed(4)}` : '');
}

console.log('Recall@20 and discovery, of the validation users and then of the test users');
for (const [name, variation] of Object.entries(ROWS).filter(([row]) => row.includes(only))) {
  const runs = Array.from({ length: Number(seeds) }, (_, seed) => {
    const { validation, test } = new LiveReplay(dataset, seed + 1, variation()).play();
    return [validation, test].flatMap((score) => Object.values(score.metrics()));
  });
  console.log(
    name.padEnd(40),
    runs[0].map((_, column) => meanAndDeviation(runs.map((run) => run[column]))).join('   '),
  );
}
