import { pino } from 'pino';
import { mintToken } from '../../packages/aggregator/access/tokens.js';
import type { Aggregator } from '../../packages/aggregator/aggregator.js';
import { listen } from '../../packages/aggregator/http/listen.js';
import { native } from '../../packages/aggregator/native-crypto.js';
import { httpSchema } from '../../packages/aggregator/setup/config.js';
import { Device } from '../../packages/client-sdk/src/device.js';
import { memoryStorage, type DeviceStorage } from '../../packages/client-sdk/src/index.js';
import type { Dataset } from '../data/dataset.js';
import { deviceBytes } from '../seeded.js';
import type { Settings } from '../settings.js';
import type { Fleet } from './fleet.js';

const CONCURRENT_DEVICES = 16;
/** Every device has the same address here. */
export const LOOPBACK = httpSchema.parse({ port: 0, limits: { requestsPerMinute: Number.MAX_SAFE_INTEGER } });
export const SILENT = pino({ level: 'silent' });

/** Whole SDK clients against the real server on loopback. Each is reopened from its storage for every sync. */
export async function httpFleet(dataset: Dataset, aggregator: Aggregator, settings: Settings): Promise<Fleet> {
  const listener = await listen(aggregator, LOOPBACK, SILENT);
  const policy = {
    trust: settings.trust,
    maxEpsilon: settings.trust === 'none' ? Infinity : settings.epsilon,
    delta: settings.delta,
    periodDays: 30,
    helperKey: aggregator.coordinator.training.helper?.keys[0],
  };
  const storages: DeviceStorage[] = [];
  const traffic = { up: 0, down: 0 };

  const meteredFetch: typeof fetch = async (url, init) => {
    const response = await fetch(url, init);
    const body = await response.arrayBuffer();
    if (init?.body) traffic.up += (init.body as Uint8Array).length;
    else traffic.down += body.byteLength;
    return new Response(body, { status: response.status });
  };

  async function syncDevice(user: number): Promise<void> {
    const isNew = !storages[user];
    const storage = (storages[user] ??= withoutModels(memoryStorage()));
    const randomBytes = deviceBytes(settings.seed, user, aggregator.board.current.round);
    const token = mintToken({ secret: aggregator.keys.enrolment[0], account: String(user) });
    const device = await Device.open({ url: listener.url, storage, randomBytes, token, fetch: meteredFetch }, policy, {
      primitives: native,
      beatMilliseconds: 0,
    });
    if (isNew) await liveThrough(dataset, user, device);
    const { error } = await device.sync();
    if (error) throw error;
  }

  return {
    traffic,
    async sync(isOnline) {
      const queue = dataset.userIds
        .map((_, user) => user)
        .filter(isOnline)
        .values();
      const drain = async (): Promise<void> => {
        for (const user of queue) await syncDevice(user);
      };
      await Promise.all(Array.from({ length: CONCURRENT_DEVICES }, drain));
    },
    close: listener.close,
  };
}

async function liveThrough({ train, catalogue, feedback }: Dataset, user: number, device: Device): Promise<void> {
  for (let i = train.starts[user]; i < train.starts[user + 1]; i++) {
    await device[feedback === 'ratings' ? 'rate' : 'click'](catalogue[train.items[i]].id, train.values[i]);
  }
  await device.setConsent(true);
}

/** Every round brings a new model, so a stored copy for each of thousands of devices would only fill memory. */
function withoutModels(storage: DeviceStorage): DeviceStorage {
  return { ...storage, set: async (key, value) => (key.endsWith(':model') ? undefined : storage.set(key, value)) };
}
