import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino, type Logger } from 'pino';
import { statedDelta } from '../shared/privacy/cost.js';
import { Random } from '../shared/privacy/random.js';
import { keysFrom, type Keys } from './access/keys.js';
import { openAggregator, tend } from './aggregator.js';
import { listen, type Listener } from './http/listen.js';
import { settle } from './rounds/settle.js';
import { configSchema, type Config } from './setup/config.js';
import { strayVariables } from './setup/environment.js';
import { databaseOf, readConfig, readKeyFile, readStoredCatalogue } from './setup/folder.js';
import { openStore, type Store } from './store/store.js';

/** Replicas learn of each other's work by looking at the database this often. */
const TICK_MILLISECONDS = 200;

/** Runs the deployment in `folder` until it is closed. */
export async function serve(folder: string, { host, port }: { host?: string; port?: number }): Promise<Listener> {
  const stored = await readConfig(folder);
  const config = { ...stored, host: host ?? stored.host, port: port ?? stored.port };
  const keys = keysFrom(await readKeyFile(folder));
  const log = pino({ level: config.logLevel }, pino.destination({ sync: true }));
  for (const name of strayVariables(configSchema, process.env)) log.warn(`${name} is not a setting, and is ignored`);
  const store = await openStore(databaseOf(folder, config), keys.tallies);
  try {
    const listener = await lead(folder, config, keys, store, log);
    log.info({ url: listener.url }, `listening on ${listener.url}`);
    return {
      url: listener.url,
      close: () =>
        listener
          .close()
          .finally(store.close)
          .then(() => log.info('stopped')),
    };
  } catch (error) {
    await store.close();
    throw error;
  }
}

async function lead(folder: string, config: Config, keys: Keys, store: Store, log: Logger): Promise<Listener> {
  if (config.enrolment === 'open')
    log.warn('Enrolment is open: anyone can report as often as they like and steer the model.');
  const aggregator = await openAggregator(store, keys, {
    settings: config,
    rule: config.round,
    budget: {
      epsilon: config.budget.epsilon ?? config.epsilon,
      delta: statedDelta(config),
      periodDays: config.budget.periodDays,
    },
    everyDays: config.everyDays,
    catalogue: () => readStoredCatalogue(folder),
    randomBytes,
    settle: async (frozen) => settle(frozen, new Random(randomBytes, 2 ** 16)),
  });
  const listener = await listen(aggregator, config, log);
  aggregator.board.on('change', ({ run, round, phase, note }) =>
    log[phase === 'failed' ? 'error' : 'info']({ run, round, phase }, note ?? `run ${run} is ${phase}`),
  );
  const stopTending = repeat(log, () => tend(aggregator).then(() => aggregator.coordinator.objection));
  return { url: listener.url, close: () => Promise.all([listener.close(), stopTending()]).then(() => {}) };
}

/** Repeats the work until stopped. What holds it up is logged when that changes, and not on every pass. */
function repeat(log: Logger, work: () => Promise<string | undefined>): () => Promise<void> {
  const stop = new AbortController();
  const running = (async () => {
    for (let logged: string | undefined; !stop.signal.aborted; await sleep(TICK_MILLISECONDS)) {
      const trouble = await work().catch(
        (error: NodeJS.ErrnoException) => `Training cannot advance: ${error.message || error.code}`,
      );
      if (trouble && trouble !== logged) log.warn(trouble);
      logged = trouble;
    }
  })();
  return () => {
    stop.abort();
    return running;
  };
}
