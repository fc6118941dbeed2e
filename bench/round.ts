import { randomBytes } from 'node:crypto';
import { MessageChannel } from 'node:worker_threads';
import { firstProgress, settle } from '@hushrec/aggregator';
import { type Dataset, loadDataset } from '@hushrec/data';
import { decodeModel } from '@hushrec/shared/parameters';
import { Random } from '@hushrec/shared/privacy';
import { makePlan, type Plan } from '@hushrec/shared/protocol';
import { fastSettle, JobThread, plainTally, tallyOf } from '@hushrec/simulator';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { Partner } from '@hushrec/simulator/training';
import { type Figure, quantile } from './figure.js';

/** A plan has only two of the rounds that are timed. */
const RUNS = 3;

type Times = Record<'both' | 'one' | 'plain' | 'server' | 'plainServer', number[]>;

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
  const thread = new JobThread();
  const { port1, port2: port } = new MessageChannel();
  try {
    await thread.ask({ dataset, port });
    const partner = new Partner(dataset, port1);
    for (const [rank, atMost] of [
      [16, 40],
      [32, 70],
    ]) {
      const times: Times = { both: [], one: [], plain: [], server: [], plainServer: [] };
      for (let run = 0; run < RUNS; run++) await timeRounds(dataset, planAtRank(dataset, rank), partner, times);
      const [both, one, plain, server, plainServer] = (['both', 'one', 'plain', 'server', 'plainServer'] as const).map(
        (part) => quantile(times[part], 0.5),
      );
      yield { name: `rank ${rank}: one private round`, value: both + server, unit: 'ms', atMost };
      yield { name: '  every device and the sum, on two threads', value: both, unit: 'ms' };
      yield { name: '  the same, on one', value: one, unit: 'ms' };
      yield { name: '  the noise, the item update and the model file', value: server, unit: 'ms' };
      yield {
        name: '  the round against the plain path, each on one thread',
        value: (plain + plainServer) / (one + server),
        unit: 'times',
        atLeast: 5,
      };
    }
  } finally {
    await thread.close();
  }
}

/** The plan of `auto` at epsilon 4, with another rank than its rule would pick. The price does not depend on rank. */
function planAtRank({ feedback, scale, userIds, catalogue }: Dataset, rank: number): Plan {
  const settings = { recipe: 'auto', trust: 'central', epsilon: 4, delta: 1e-5, feedback, scale } as const;
  const plan = makePlan({ ...settings, users: userIds.length }, catalogue, 'bench');
  for (const { step, queries } of plan.rounds) {
    const taste = queries[queries.length - 1];
    if (step.endsWith('taste') && taste.width > 1) taste.width = rank + 1;
  }
  return plan;
}

/** Times the rounds that only learn factors. Those for biases alone are cheaper. */
async function timeRounds(dataset: Dataset, plan: Plan, partner: Partner, times: Times): Promise<void> {
  const catalogue = Buffer.from(JSON.stringify(dataset.catalogue));
  const devices = Int32Array.from(dataset.userIds.keys());
  const random = new Random(randomBytes, 2 ** 16);
  let progress = firstProgress(plan, dataset.catalogue);
  for (const [round, { step, queries }] of plan.rounds.entries()) {
    const isTimed = step === 'taste' && queries[0].width > 1;
    const timed = async <T>(part: keyof Times, work: () => T | Promise<T>): Promise<T> => {
      const started = performance.now();
      const result = await work();
      if (isTimed) times[part].push(performance.now() - started);
      return result;
    };
    const {
      memory,
      model: { bytes: model },
    } = progress;
    const shift = { plan, round, model, seed: 1, devices, firstRounds: new Int32Array(devices.length) };
    const tally = await timed('both', () => partner.tally(shift));
    const frozen = { plan, round, sums: [{ tally, reports: devices.length }], catalogue, model, memory };
    const { next } = await timed('server', () => fastSettle(frozen, random));
    if ('failure' in next) throw new Error(next.failure);
    progress = next;
    if (!isTimed) continue;
    await timed('plainServer', () => settle(frozen, random));
    const others = [
      await timed('one', () => tallyOf(dataset, shift)),
      await timed('plain', () => plainTally(dataset, plan, round, decodeModel(model), devices, () => random)),
    ];
    if (others.some((other) => other.some((cell, index) => cell !== tally[index])))
      throw new Error('The paths disagree.');
  }
}
