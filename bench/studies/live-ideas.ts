// What each part of the live recipe is worth, where its loss comes from, and the ideas that lost. docs/research/results.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/live-ideas.ts EVENTS ITEMS [SEEDS] [PART OF A ROW'S NAME] [PARTICIPATION]
import { loadTimeline } from '@hushrec/data';
import { bisect, hashText, total } from '@hushrec/shared/math';
import type { CountedShelf } from '@hushrec/shared/parameters';
import { calibrate, exactGaussianEpsilon } from '@hushrec/shared/privacy';
import type { SIGNALS } from '@hushrec/shared/ranking';
import { type DirectDeployment, type DirectServer, replay, Score, unprotected } from '@hushrec/simulator';
import { BUDGET } from './harness/noisy-sum.js';
import { trackPopularity } from './live-tracking.js';

/** How a run differs from the product. */
interface Variation {
  epsilon?: number;
  change?(server: DirectServer): void;
}

const [data, items, seeds = '3', only = '', participation = '1'] = process.argv.slice(2);
const dataset = await loadTimeline({ data, items: items === 'none' ? undefined : items, feedback: 'clicks', seed: 1 });

function without(...names: (keyof typeof SIGNALS)[]): Variation {
  const zeros = Object.fromEntries(names.map((name) => [name, 0]));
  return {
    change: (server) =>
      server.reviseModels(({ live, ...rest }) => ({
        ...rest,
        live: { ...live, coefficients: { ...live.coefficients, ...zeros } },
      })),
  };
}

function noiseless(isNoiseless: (query: string) => boolean): Variation {
  return { change: (server) => (server.isNoiseless = isNoiseless) };
}

function counting(experiment?: CountedShelf['experiment']): Variation {
  return { change: (server) => (server.shelves = [{ name: 'home', valueCap: 200, experiment }]) };
}

/** The Renyi epsilon of the noise whose exact epsilon is 4. */
const asIfExact = bisect((epsilon) => exactGaussianEpsilon(1 / calibrate(epsilon, 1e-5), 1e-5) <= 4, 4, 8);

const ROWS: Record<string, Variation> = {
  'the product': {},
  'without numbers': without('numbers'),
  'without ids': without('ids'),
  'without experience': without('experience'),
  'without usedAmongMany and usedWords': without('usedAmongMany', 'usedWords'),
  'without usedWith': without('usedWith'),
  'without season, trend and usedLately': without('season', 'trend', 'usedLately'),
  'without pairs': {
    change(server) {
      server.asksPairs = false;
      without('pairs', 'pairsOfPairs').change?.(server);
    },
  },
  'without factors': without('affinity'),
  'no noise on popularity': noiseless((query) => query === 'popularity'),
  'no noise on the blend': noiseless((query) => query === 'blend'),
  'no noise on factors': noiseless((query) => query === 'directions' || query === 'calibration'),
  'exact Gaussian composition': { epsilon: asIfExact },
  'counting a shelf': counting(),
  'counting an experiment that never ends': counting({ id: 'id', arms: ['a', 'b'], goal: 'clickRate' }),
  'a Kalman filter of popularity': { change: trackPopularity },
};

/** The figures of the validation users and then of the test users, who are divided by a hash of their ids. */
async function figuresOf({ epsilon = BUDGET.epsilon, change }: Variation, seed: number): Promise<number[]> {
  const halves = [new Score(), new Score()];
  await replay(
    dataset,
    { ...unprotected(seed), ...BUDGET, epsilon, participation: Number(participation) },
    {
      onOpen: (deployment) => change?.((deployment as DirectDeployment).server),
      onOffer: (visit, offer) => halves[hashText(dataset.userIds[visit.user]) % 2].add(visit, offer),
    },
  );
  return halves
    .map((score) => score.metrics())
    .flatMap(({ recallAt20, discoveryAt20 }) => [recallAt20, discoveryAt20] as number[]);
}

function meanAndDeviation(values: number[]): string {
  const mean = total(values) / values.length;
  const deviation = Math.sqrt(total(values.map((value) => (value - mean) ** 2)) / (values.length - 1));
  return mean.toFixed(4) + (values.length > 1 ? ` ± ${deviation.toFixed(4)}` : '');
}

console.log('Recall@20 and discovery, of the validation users and then of the test users');
for (const [name, variation] of Object.entries(ROWS).filter(([row]) => row.includes(only))) {
  const runs: number[][] = [];
  for (let seed = 1; seed <= Number(seeds); seed++) runs.push(await figuresOf(variation, seed));
  console.log(
    name.padEnd(40),
    runs[0].map((_, column) => meanAndDeviation(runs.map((run) => run[column]))).join('   '),
  );
}
