import { randomBytes } from 'node:crypto';
import { firstProgress, settle } from '../../packages/aggregator/rounds/settle.js';
import { Random } from '../../packages/shared/privacy/random.js';
import { makePlan } from '../../packages/shared/protocol/make-plan.js';
import { decodeModel } from '../../packages/shared/protocol/model-file.js';
import type { Plan } from '../../packages/shared/protocol/plan.js';
import type { Dataset } from '../data/dataset.js';
import { loadDataset } from '../data/load-dataset.js';
import { syntheticDataset } from '../data/synthetic.js';
import { plainTally } from '../devices/plain-tally.js';
import { fastTally } from '../kernels/round.js';
import { quantile, type Figure } from './figure.js';

export async function* benchRound(): AsyncGenerator<Figure> {
  const folder = process.env.BENCH_DATA;
  const dataset = folder
    ? await loadDataset({ data: `${folder}/train.csv`, test: `${folder}/test.csv`, feedback: 'ratings', seed: 1 })
    : syntheticDataset({ users: 6040, items: 3706, meanEvents: 166, feedback: 'ratings', seed: 1 });
  yield {
    name: `training events, ${folder ? 'from BENCH_DATA' : 'invented'}`,
    value: dataset.train.items.length,
    unit: '',
  };
  for (const [rank, atMost] of [
    [16, 40],
    [32, 70],
  ]) {
    const times = timeRounds(dataset, planAtRank(dataset, rank));
    const [fast, plain, server] = [times.fast, times.plain, times.server].map((each) => quantile(each, 0.5));
    yield { name: `rank ${rank}: one private round`, value: fast + server, unit: 'ms', atMost };
    yield { name: '  every device and the sum', value: fast, unit: 'ms' };
    yield { name: '  the noise, the item update and the model file', value: server, unit: 'ms' };
    yield {
      name: '  the round against the plain path',
      value: (plain + server) / (fast + server),
      unit: 'times',
      atLeast: 5,
    };
    yield { name: '  the devices against the plain path', value: plain / fast, unit: 'times' };
  }
}

/** The plan of `auto` at epsilon 4, with another rank than its rule would pick. The price does not depend on rank. */
function planAtRank({ feedback, scale, userIds, catalogue }: Dataset, rank: number): Plan {
  const settings = { recipe: 'auto', trust: 'central', epsilon: 4, delta: 1e-5, feedback, scale } as const;
  const plan = makePlan({ ...settings, users: userIds.length }, catalogue, 'bench');
  for (const { queries } of plan.rounds.slice(2)) queries[queries.length - 1].width = rank + 1;
  return plan;
}

/** Times the rounds that only learn tastes. */
function timeRounds(dataset: Dataset, plan: Plan): Record<'fast' | 'plain' | 'server', number[]> {
  const times = { fast: [] as number[], plain: [] as number[], server: [] as number[] };
  const catalogue = Buffer.from(JSON.stringify(dataset.catalogue));
  const devices = Int32Array.from(dataset.userIds.keys());
  const random = new Random(randomBytes, 2 ** 16);
  let progress = firstProgress(plan, dataset.catalogue);
  plan.rounds.forEach(({ step }, round) => {
    const timed = <T>(part: keyof typeof times, work: () => T): T => {
      const started = performance.now();
      const result = work();
      if (step === 'taste') times[part].push(performance.now() - started);
      return result;
    };
    const model = progress.model.bytes;
    const tally = timed('fast', () => fastTally(dataset, plan, round, decodeModel(model), devices));
    const frozen = {
      plan,
      round,
      sums: [{ tally, reports: devices.length }],
      catalogue,
      model,
      memory: progress.memory,
    };
    const { next } = timed('server', () => settle(frozen, random));
    const reference = timed('plain', () => plainTally(dataset, plan, round, decodeModel(model), devices, () => random));
    if (reference.some((cell, index) => cell !== tally[index])) throw new Error('The two paths disagree.');
    if ('failure' in next) throw new Error(next.failure);
    progress = next;
  });
  return times;
}
