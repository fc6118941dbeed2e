import { Helper, keysFrom, newKeyFile, openStore, type Training } from '@hushrec/aggregator';
import { toHex } from '@hushrec/shared/encoding';
import { noiseOf, seededBytes } from './seeded.js';
import type { Settings } from './settings.js';

type SimulatedHelper = NonNullable<Training['helper']> & { helper: Helper; close(): Promise<void> };

/** The real helper, with its own keys, database and noise. Over HTTP the leader reaches it through the real channel. */
export async function startHelper(
  { epsilon, delta, seed, transport }: Settings,
  now?: () => number,
): Promise<SimulatedHelper> {
  const keys = keysFrom(newKeyFile(seededBytes(`${seed} helper keys`)));
  const store = await openStore(':memory:', keys.tallies, now);
  const policy = { epsilon, minReports: 0, budget: { epsilon, delta, periodDays: 1 } };
  const noise = noiseOf(seed, 'helper');
  // A database in memory cannot be copied or rolled back, so there is nothing to confirm.
  const ledger = { id: toHex(seededBytes(`${seed} helper ledger`)(16)), isOriginal: true };
  const helper = new Helper(store, keys.sealing, policy, noise, async () => ledger);
  const direct = { helper, api: helper, keys: [toHex(keys.sealing[0].publicKey)], close: store.close };
  if (transport === 'memory') return direct;

  const { listenAsHelper, remoteHelper } = await import('@hushrec/aggregator/server');
  const { LOOPBACK, SILENT } = await import('./devices/loopback.js');
  const listener = await listenAsHelper(helper, keys, LOOPBACK, SILENT);
  return {
    ...direct,
    api: remoteHelper(listener.url, keys.channel[0]),
    close: () => listener.close().then(store.close),
  };
}
