// How often an experiment's verdict is false, and how many visitors it needs.
// npx tsx --conditions=hushrec-source bench/studies/experiments.ts [RUNS]
import { deviationsFor, FALSE_VERDICTS } from '@hushrec/aggregator';
import { fastRandom } from '@hushrec/data';
import { type Scenario, simulateExperiment } from '@hushrec/simulator';
import { quantile } from '../figure.js';

const RUNS = Number(process.argv[2] ?? 1000);
const random = fastRandom('experiments');
const percent = (part: number): string => `${(100 * part).toFixed(1)}%`;
const times = <T>(run: () => T, length = RUNS): T[] => Array.from({ length }, run);

console.log('Equal arms: the part of experiments that ever give a verdict');
const EQUAL: Record<string, Partial<Scenario>> = {
  'central, 100,000 visitors': {},
  split: { trust: 'split' },
  local: { trust: 'local' },
  'visitors who return, and differ': { returns: 0.6, visitors: 12_000 },
  'rounds of 200 reports': { roundWeight: 180, visitors: 30_000 },
  'an operator who ends it when it looks promising': { endsEagerly: true },
  'a rate of 1%': { rates: [0.01, 0.01] },
  'four arms': { rates: [0.1, 0.1, 0.1, 0.1] },
  'value as the goal': { goal: 'value' },
};
for (const [name, own] of Object.entries(EQUAL)) {
  const scenario = { trust: 'central', rates: [0.1, 0.1], visitors: 100_000, ...own } as const;
  const verdicts = times(() => simulateExperiment(scenario, random)).filter(({ verdict }) => verdict !== 'undecided');
  console.log(`  ${name}: ${percent(verdicts.length / RUNS)}`);
}

/** The same sequential test on exact counts, looked at after every 500 visitors. */
function withoutPrivacy([control, other]: number[]): number {
  const [step, clicks] = [250, [0, 0]];
  for (let each = step; ; each += step) {
    for (let i = 0; i < step; i++) [control, other].forEach((rate, arm) => (clicks[arm] += Number(random() < rate)));
    const pooled = (clicks[0] + clicks[1]) / (2 * each);
    const variance = 2 * each * pooled * (1 - pooled);
    const deviations = deviationsFor({ lift: 0.2, alpha: FALSE_VERDICTS, trust: 'none' }, variance, step / each);
    if (clicks[1] - clicks[0] > deviations * Math.sqrt(variance)) return 2 * each;
  }
}

const needed = (visitors: number[]): string =>
  [0.5, 0.8].map((part) => `${percent(part)} by ${Math.round(quantile(visitors, part))}`).join(', ');
console.log('From 10% to 12%: the visitors by which the lift is found');
console.log(
  `  one look, no privacy: 80.0% by ${Math.round((2 * 2.8016 ** 2 * (0.1 * 0.9 + 0.12 * 0.88)) / 0.02 ** 2)}`,
);
console.log(`  any number of looks, no privacy: ${needed(times(() => withoutPrivacy([0.1, 0.12])))}`);
for (const trust of ['central', 'split', 'local'] as const) {
  const runs = times(
    () => simulateExperiment({ trust, rates: [0.1, 0.12], visitors: 5e6 }, random),
    trust === 'local' ? RUNS / 10 : RUNS,
  );
  console.log(
    `  ${trust}: ${needed(runs.map(({ verdict, visitors }) => (verdict === 'better' ? visitors : Infinity)))}`,
  );
}
const ended = times(() => simulateExperiment({ trust: 'central', rates: [0.1, 0.12], visitors: 11_500 }, random));
console.log(
  `  central, ended after 11,500: ${percent(ended.filter(({ verdict }) => verdict === 'better').length / RUNS)}`,
);
