import { keysFrom, newKeyFile, openAggregator, openStore, runGuarantee } from '@hushrec/aggregator';
import type { Dataset } from '@hushrec/data';
import { decodeModel, type Model } from '@hushrec/shared/parameters';
import { type Guarantee, Random, statedDelta } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';
import type { Fleet } from './devices/fleet.js';
import { memoryFleet } from './devices/memory-fleet.js';
import type { Partner } from './devices/partner.js';
import { declaredEvents } from './devices/record.js';
import { startHelper } from './helper.js';
import { fastSettle } from './kernels/products.js';
import { seededBytes, turnout } from './seeded.js';
import type { Settings } from './settings.js';

export interface Trained {
  plan: Plan;
  model: Model;
  guarantee: Guarantee;
  traffic: Fleet['traffic'];
}

export interface TrainOptions {
  onRound?: (done: number, total: number) => void;
  partner?: Partner;
}

/** Takes the real aggregator and a fleet of devices through one whole plan. It never sees the test events. */
export async function train(
  dataset: Dataset,
  settings: Settings,
  { onRound, partner }: TrainOptions = {},
): Promise<Trained> {
  const { feedback, scale, catalogue } = dataset;
  const { seed, participation } = settings;
  const keys = keysFrom(newKeyFile(seededBytes(`${seed} keys`)));
  const store = await openStore(':memory:', keys.tallies);
  const helper = settings.trust === 'split' ? await startHelper(settings) : undefined;
  let fleet: Fleet | undefined;
  try {
    const noise = new Random(seededBytes(`${seed} noise`), 2 ** 16);
    const aggregator = await openAggregator(store, keys, {
      settings: {
        ...settings,
        feedback,
        scale,
        events: declaredEvents(dataset),
        users: dataset.userIds.length * participation,
      },
      // Rounds are closed below, once every device has had its turn.
      rule: { windowSeconds: Infinity },
      budget: {
        epsilon: settings.trust === 'none' ? Infinity : settings.epsilon,
        delta: statedDelta(settings),
        periodDays: 1,
      },
      everyDays: Infinity,
      catalogue: async () => catalogue,
      randomBytes: seededBytes(`${seed} plan`),
      helper,
      settle: async (frozen) => fastSettle(frozen, noise),
    });
    // A scheduled deployment declares its types with its catalogue, which whole devices need to weigh a click.
    if (settings.transport === 'http' && feedback === 'clicks' && dataset.eventWeights)
      await aggregator.coordinator.listing.publish();
    const { board, closer } = aggregator;
    const { plan } = board.current;
    fleet =
      settings.transport === 'http'
        ? await (await import('./devices/http-fleet.js')).httpFleet(dataset, aggregator, settings)
        : memoryFleet(dataset, aggregator, seed, helper?.helper, partner);
    for (let round = 0; round < plan.rounds.length; round++) {
      onRound?.(round, plan.rounds.length);
      await fleet.sync(turnout(seed, round, participation));
      await closer.close({ run: board.current.run, round });
      if (board.current.note) throw new Error(`Training failed. ${board.current.note}`);
    }
    await fleet.sync(() => true);
    onRound?.(plan.rounds.length, plan.rounds.length);
    const model = decodeModel((await store.models.get(board.current.serving)) as Uint8Array);
    return { plan, model, guarantee: await runGuarantee(aggregator), traffic: fleet.traffic };
  } finally {
    await fleet?.close();
    await Promise.all([store.close(), helper?.close()]);
  }
}
