import { openAggregator, runGuarantee } from '../packages/aggregator/aggregator.js';
import { keysFrom, newKeyFile } from '../packages/aggregator/setup/keys.js';
import { openSqlite } from '../packages/aggregator/store/sqlite.js';
import { Store } from '../packages/aggregator/store/store.js';
import type { Guarantee } from '../packages/shared/privacy/guarantee.js';
import { decodeModel } from '../packages/shared/protocol/model-file.js';
import type { Plan } from '../packages/shared/protocol/plan.js';
import type { Model } from '../packages/shared/recipes/model.js';
import type { Dataset } from './data/dataset.js';
import type { Fleet } from './devices/fleet.js';
import { memoryFleet } from './devices/memory-fleet.js';
import { seededBytes, turnout } from './seeded.js';
import type { Settings } from './settings.js';

export interface Training {
  plan: Plan;
  model: Model;
  guarantee: Guarantee;
  traffic: Fleet['traffic'];
}

/** Takes the real aggregator and a fleet of devices through one whole plan. It never sees the test events. */
export async function train(
  dataset: Dataset,
  settings: Settings,
  onRound: (done: number, total: number) => void = () => {},
): Promise<Training> {
  const { feedback, scale, catalogue } = dataset;
  const { seed, participation } = settings;
  const keys = keysFrom(newKeyFile(seededBytes(`${seed} keys`)));
  const store = await Store.open(openSqlite(':memory:'), keys.storage);
  let fleet: Fleet | undefined;
  try {
    const aggregator = await openAggregator({
      store,
      catalogue,
      keys,
      settings: {
        ...settings,
        feedback,
        scale,
        users: dataset.userIds.length * participation,
        round: { windowSeconds: 0 },
      },
      randomBytes: seededBytes(`${seed} aggregator`),
    });
    const { coordinator } = aggregator;
    const { plan } = coordinator.current;
    fleet =
      settings.transport === 'http'
        ? await (await import('./devices/http-fleet.js')).httpFleet(dataset, aggregator, settings)
        : memoryFleet(dataset, aggregator, seed);
    for (let round = 0; round < plan.rounds.length; round++) {
      onRound(round, plan.rounds.length);
      await fleet.sync(turnout(seed, round, participation));
      await coordinator.closeRound();
      if (coordinator.current.phase === 'failed') throw new Error(`Training failed. ${coordinator.current.note}`);
    }
    await fleet.sync(() => true);
    onRound(plan.rounds.length, plan.rounds.length);
    const model = decodeModel((await store.model(coordinator.current.serving)) as Uint8Array);
    return { plan, model, guarantee: await runGuarantee(aggregator), traffic: fleet.traffic };
  } finally {
    await fleet?.close();
    await store.close();
  }
}
