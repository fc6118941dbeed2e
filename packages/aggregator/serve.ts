import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino, type Logger } from 'pino';
import { toHex } from '@hushrec/shared/encoding';
import { Random, statedDelta } from '@hushrec/shared/privacy';
import { keysFrom, type Keys } from './access/keys.js';
import { type Aggregator, openAggregator, tend, tendKeys } from './aggregator.js';
import { EditedCatalogue } from './catalogue/edited-catalogue.js';
import { FeedFollower, type FeedReader } from './catalogue/feed-follower.js';
import { FeedSource } from './catalogue/feed-source.js';
import { readHistoryModel } from './history/file.js';
import { listen, type Listener } from './http/listen.js';
import type { RankShelf, ShelfJob } from './http/shelf-ranking.js';
import type { Premises } from './monitoring/monitor.js';
import { Stalls } from './monitoring/stalls.js';
import type { PeriodBudget } from './rounds/budget.js';
import type { ModelJob, ModelOutcome } from './rounds/publishing.js';
import { SETTINGS_CHANGED } from './rounds/refusal.js';
import { doJob } from './rounds/settle.js';
import { Opener } from './rounds/opener.js';
import type { FrozenRound } from './rounds/stored.js';
import { schemaFor, type Config, type HelperConfig, type LeaderConfig } from './setup/config.js';
import { strayVariables } from './setup/environment.js';
import { catalogueReader, databaseOf, readConfig, readKeyFile } from './setup/folder.js';
import { snippetOf } from './setup/snippet.js';
import { inheritKeys } from './compat/inherited-keys.js';
import { remoteHelper } from './split/channel.js';
import { Helper } from './split/helper.js';
import { INVITATION, readInvitation } from './split/invitation.js';
import { demandLedgerFile, openLedger } from './split/ledger-guard.js';
import { listenAsHelper } from './split/serve-helper.js';
import { DEFAULT_GUEST_CAPS } from './store/guest-caps.js';
import type { Settlement } from './store/runs.js';
import { openStore, type Store } from './store/store.js';
import { Thread } from './thread.js';

/** Replicas learn of each other's work by looking at the database this often. Tests are quicker with no threads. */
const PACE = { tickMilliseconds: 200, usesThreads: true };
type Pace = typeof PACE;
/** When work counts as stalled. Opening reports takes milliseconds, and settling the largest round a few minutes. */
const PATIENCE_SECONDS = { opening: 5, ranking: 60, loop: 60, settling: 600 };
/** How much of the log is held while it cannot be written. Later lines are dropped. */
const UNWRITTEN_LOG_BYTES = 2 ** 20;

/** Runs the deployment in `folder` until it is closed. Without `readFeed`, it follows no feed. */
export async function serve(
  folder: string,
  { host, port, readFeed }: { host?: string; port?: number; readFeed?: FeedReader },
  pace = PACE,
): Promise<Listener> {
  const stored = await readConfig(folder);
  const config = { ...stored, host: host ?? stored.host, port: port ?? stored.port, ...pace };
  const keys = keysFrom(await readKeyFile(folder));
  const log = pino({ level: config.logLevel }, standardOutput());
  for (const name of strayVariables(schemaFor(config), process.env))
    log.warn(`${name} is not a setting, and is ignored`);
  const location = databaseOf(folder, config);
  if (config.role === 'helper' && !config.database) await demandLedgerFile(folder, location);
  const store = await openStore(location, keys.tallies);
  try {
    const listener = await (config.role === 'helper'
      ? help(folder, config, keys, store, log)
      : lead(folder, config, store, log, readFeed));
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

/** The log may be a file on a full disk, which must not end the server. */
function standardOutput(): ReturnType<typeof pino.destination> {
  const output = pino.destination({ sync: true, maxLength: UNWRITTEN_LOG_BYTES });
  // Only a write that fits makes it try again.
  return output.on('error', () => {}).on('drop', () => output.write(''));
}

async function lead(
  folder: string,
  config: LeaderConfig & Pace,
  store: Store,
  log: Logger,
  read?: FeedReader,
): Promise<Listener> {
  if (config.enrolment === 'open')
    log.warn('Enrolment is open: anyone can report as often as they like and steer the model.');
  if (config.trust === 'split' && !config.proofs)
    log.warn(
      'Reports carry no proof that their numbers are within the limit, so one dishonest device can steer the model or spoil a run. Upgrade the helper and the apps, then set "proofs": true in hushrec.json.',
    );
  const invitation = config.helperUrl === undefined ? undefined : await readInvitation(join(folder, INVITATION));
  const { keyFile, wasRotated } = await inheritKeys(folder, store, log);
  const opener = config.usesThreads ? new Opener() : undefined;
  const settler = new Thread<FrozenRound | ModelJob, Settlement | ModelOutcome>('#settle-worker');
  // A scheduled deployment's catalogue does not wait for a round that is being settled.
  const lister: typeof settler = config.users === undefined ? settler : new Thread('#settle-worker');
  // Nor does a page that a site is rendering. This thread starts with the first request for a shelf.
  const ranker = new Thread<ShelfJob, string | undefined>('#settle-worker');
  const rank: RankShelf | undefined = config.usesThreads ? (job) => ranker.ask(job) : undefined;
  const stalls = new Stalls();
  const { opening, ranking, loop, settling } = PATIENCE_SECONDS;
  if (opener)
    stalls.watch({
      name: 'The thread that opens reports',
      patienceSeconds: opening,
      work: opener.thread,
      stopsVisitors: true,
    });
  stalls.watch({ name: 'The thread that ranks shelves', patienceSeconds: ranking, work: ranker });
  for (const thread of new Set([settler, lister]))
    stalls.watch({ name: 'The thread that updates the model', patienceSeconds: settling, work: thread });
  // Under split, one pass may forward a whole round to the helper.
  const watchedLoop = <T>(name: string, pass: () => Promise<T>): (() => Promise<T>) =>
    stalls.loop(name, invitation ? settling : loop, pass, () => settler.isBusy || lister.isBusy);
  const closeThreads = (): Promise<unknown> =>
    Promise.all([settler.close(), lister.close(), ranker.close(), opener?.close()]);
  const giveUp = (error: unknown): Promise<never> => closeThreads().then(() => Promise.reject(error));
  const work = async (thread: typeof settler, job: FrozenRound | ModelJob): Promise<unknown> =>
    config.usesThreads ? thread.ask(job) : doJob(job);
  const source = new FeedSource(catalogueReader(folder), store.feed, config.feed);
  const catalogue = new EditedCatalogue(source.read, store.itemEdits, config, (message) => log.warn(message));
  const follower =
    config.feed && read && new FeedFollower(config.feed, { config, store, catalogue, source, read, log });
  const aggregator = await openAggregator(
    store,
    keysFrom(keyFile),
    {
      settings: config,
      rule: config.round,
      budget: budgetOf(config),
      guests: config.enrolment === 'guests' ? { ...DEFAULT_GUEST_CAPS, ...config.guests } : undefined,
      helper: invitation && {
        api: remoteHelper(config.helperUrl as string, invitation.secret),
        keys: invitation.helperKeys,
      },
      everyDays: config.everyDays,
      catalogue: () => catalogue.items(),
      feedProblems: follower && (() => follower.problems()),
      randomBytes,
      history: () => readHistoryModel(folder),
      settle: (frozen) => work(settler, frozen) as Promise<Settlement>,
      prepareModel: (job) => work(lister, job) as Promise<ModelOutcome>,
    },
    opener,
  ).catch(giveUp);
  await renewKeys(aggregator, wasRotated).catch(giveUp);
  const { listing } = aggregator.coordinator;
  await listing.publish().catch(giveUp);
  const pinned = { serverKey: toHex(aggregator.keys.signing.publicKey), helperKey: invitation?.helperKeys[0] };
  const snippet: Premises['snippet'] = (items, port) =>
    config.users === undefined ? snippetOf({ ...config, port }, pinned, items) : undefined;
  const listener = await listen(aggregator, config, log, { folder, catalogue, snippet, stalls }, rank).catch(giveUp);
  aggregator.board.on('change', ({ run, round, phase, note }) =>
    log[note && note !== SETTINGS_CHANGED ? 'error' : 'info']({ run, round, phase }, note ?? `run ${run} is ${phase}`),
  );
  // A loop of its own, so that a slow round or helper does not hold the catalogue up.
  const watched = tended(listener, config, log, () => listener.tend().then(() => undefined));
  const listed = tended(
    watched,
    config,
    log,
    watchedLoop('Publishing the catalogue', () => listing.publish().then(() => listing.objection)),
  );
  const fed = follower ? tended(listed, config, log, (stop) => follower.tend(stop).then(() => undefined)) : listed;
  const { url, close } = tended(
    fed,
    config,
    log,
    watchedLoop('Training', () => tend(aggregator).then(() => aggregator.coordinator.objection)),
  );
  return { url, close: () => close().finally(closeThreads) };
}

/** Before the first request, so that a key that was rotated, or grew old while the server was down, is not offered again. */
async function renewKeys(aggregator: Aggregator, wasRotated: boolean): Promise<void> {
  const { ring, board } = aggregator;
  await (wasRotated ? ring.replace(board.sealingKeys) : tendKeys(aggregator));
  await board.refresh();
}

async function help(
  folder: string,
  config: HelperConfig & Pace,
  keys: Keys,
  store: Store,
  log: Logger,
): Promise<Listener> {
  const policy = { epsilon: config.epsilon, minReports: config.minReports, budget: budgetOf(config) };
  const guard = await openLedger(folder, store.engine, (message) => log.warn(message));
  const listener = await listenAsHelper(
    new Helper(store, keys.sealing, policy, new Random(randomBytes, 2 ** 16), () => guard.confirm()),
    keys,
    config,
    log,
  );
  return tended(listener, config, log, () => listener.tend().then(() => undefined));
}

function budgetOf(config: Config): PeriodBudget {
  const delta = config.role === 'helper' ? config.delta : statedDelta(config);
  return { ...config.budget, epsilon: config.budget.epsilon ?? config.epsilon, delta };
}

/** Repeats the work until the listener is closed. What holds it up is logged when that changes, and not on every pass. */
function tended(
  listener: Listener,
  pace: Pace,
  log: Logger,
  work: (stop: AbortSignal) => Promise<string | undefined>,
): Listener {
  const stop = new AbortController();
  const running = (async () => {
    for (let logged: string | undefined; !stop.signal.aborted; await sleep(pace.tickMilliseconds)) {
      const trouble = await work(stop.signal).catch(
        (error: NodeJS.ErrnoException) => `Training cannot advance. ${error.message || error.code}`,
      );
      if (trouble && trouble !== logged) log.warn(trouble);
      logged = trouble;
    }
  })();
  return {
    url: listener.url,
    async close() {
      stop.abort();
      await Promise.all([listener.close(), running]);
    },
  };
}
