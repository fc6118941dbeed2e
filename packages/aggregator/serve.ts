import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino, type Logger } from 'pino';
import { openAggregator } from './aggregator.js';
import { listen, type Listener } from './http/listen.js';
import { FILES, readFolder } from './setup/folder.js';
import { openSqlite } from './store/sqlite.js';
import { Store } from './store/store.js';

const TICK_MILLISECONDS = 200;

/** Runs the deployment in `folder` until it is closed. */
export async function serve(
  folder: string,
  address: { host?: string; port?: number },
  log: Logger = pino(),
): Promise<Listener> {
  const { config, keys, catalogue } = await readFolder(folder);
  const store = await Store.open(openSqlite(join(folder, FILES.database)), keys.storage);
  const aggregator = await openAggregator({ store, keys, catalogue, settings: config, randomBytes });
  const listener = await listen(aggregator, address.host ?? config.host, address.port ?? config.port, log);
  aggregator.coordinator.on('change', ({ run, round, phase, note }) =>
    log.info({ run, round, phase, note }, 'the round changed'),
  );
  log.info({ url: listener.url }, `listening on ${listener.url}`);
  const stop = new AbortController();
  const ticking = (async () => {
    while (!stop.signal.aborted) {
      await aggregator.coordinator
        .tick()
        .catch((error: Error) => log.error({ error: error.message }, 'the round could not advance'));
      await sleep(TICK_MILLISECONDS);
    }
  })();
  return {
    url: listener.url,
    async close() {
      stop.abort();
      await Promise.all([listener.close(), ticking]);
      await store.close();
    },
  };
}
