import { sql } from 'kysely';
import { type Aggregator, keysFrom, native, newKeyFile, openAggregator, openStore, tend } from '@hushrec/aggregator';
import { Device, download, loaded, type LoadedModel, type Recommender } from '@hushrec/client-sdk/internal';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { concat } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { filesIn, type Manifest, type Published } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS, statedDelta } from '@hushrec/shared/privacy';
import type { Primitives } from '@hushrec/shared/protocol';
import { connect } from '../devices/connection.js';
import { DeviceDisk } from '../devices/device-disk.js';
import { startHelper } from '../helper.js';
import { fastSettle } from '../kernels/products.js';
import { deviceBytes, noiseOf, seededBytes } from '../seeded.js';
import type { Settings } from '../settings.js';
import {
  type Deployment,
  deploymentSettings,
  type DeviceClock,
  policyFor,
  ROUND_RULE,
  type Task,
  type VisitTerms,
} from './deployment.js';

/** The real server, on a database in memory, and whole SDK clients that reach it over loopback or by direct calls. */
export interface FullDeployment extends Deployment {
  aggregator: Aggregator;
  visit<T>(user: number, act: (device: Recommender, clock: DeviceClock) => Promise<T>, terms?: VisitTerms): Promise<T>;
  /** The largest device's size includes its copy of the model. */
  storage(): Promise<{ largestDeviceBytes: number; databaseBytes: number }>;
}

export async function openFullDeployment(
  settings: Settings,
  task: Task,
  firstTime: number,
  firstCatalogue: CatalogueItem[],
): Promise<FullDeployment> {
  const { trust, seed } = settings;
  const { maxEpsilon: epsilon, periodDays } = policyFor(settings);
  const today = { time: firstTime, catalogue: firstCatalogue };
  const now = (): number => today.time;
  const keys = keysFrom(newKeyFile(seededBytes(`${seed} keys`)));
  const store = await openStore(':memory:', keys.tallies, now);
  const helper = trust === 'split' ? await startHelper(settings, now) : undefined;
  const closeStores = async (): Promise<void> => void (await Promise.all([store.close(), helper?.close()]));
  const noise = noiseOf(seed, 'leader');
  const totals = { rounds: 0, reports: 0, epsilon: 0 };
  const aggregator = await openAggregator(store, keys, {
    settings: deploymentSettings(settings, task),
    rule: ROUND_RULE,
    budget: { epsilon, delta: statedDelta(settings), periodDays },
    everyDays: 0,
    catalogue: async () => today.catalogue,
    randomBytes: seededBytes(`${seed} plan`),
    helper,
    async settle(frozen) {
      if ((frozen.live?.window?.stage ?? 'end') === 'end') totals.rounds++;
      return fastSettle(frozen, noise);
    },
  }).catch((error) => closeStores().then(() => Promise.reject(error)));
  const connection = await connect(aggregator, settings.transport);
  const policy = policyFor(settings, helper?.keys[0]);
  const models = new Map<string, LoadedModel>();
  const platform = { primitives: verifyingOnce(), isPadded: false, models };
  const disks: DeviceDisk[] = [];
  let served = await publish(aggregator, models);

  async function advance(): Promise<void> {
    await tend(aggregator);
    // The round after a failed one is already open.
    const note = (await store.runs.recent(2)).find((run) => run.note)?.note;
    if (note) throw new Error(`Training failed. ${note}`);
    if (aggregator.coordinator.objection) throw new InputError(aggregator.coordinator.objection);
    if (!models.has(aggregator.board.current.serving)) served = await publish(aggregator, models, served);
  }

  return {
    aggregator,

    advance(time, catalogue) {
      Object.assign(today, { time, catalogue });
      return advance();
    },

    async visit(user, act, { shares = true, goesOn } = {}) {
      const storage = (disks[user] ??= new DeviceDisk());
      const access = connection.accessFor(String(user));
      const [randomBytes, clock] = [deviceBytes(seed, user, today.time), { now: today.time }];
      const device = await Device.open({ ...access, storage, randomBytes }, policy, {
        ...platform,
        now: () => clock.now,
      });
      try {
        if (device.getSnapshot().consent !== shares) await device.setConsent(shares);
        const { error } = await device.syncWith(
          async (status) => (goesOn ? undefined : await device.visit.begin(status)) ?? 'not-asked',
        );
        if (error) throw error;
        connection.traffic.down += storage.keepModel(filesIn(served.manifest as Manifest));
        const result = await act(device, clock);
        clock.now = today.time;
        if ((await device.visit.send()) === 'contributed') totals.reports++;
        totals.epsilon = Math.max(totals.epsilon, trust === 'none' ? Infinity : device.budget().spent);
        return result;
      } finally {
        await device.close();
      }
    },

    async finish() {
      today.time += DAY_MILLISECONDS;
      const { current } = aggregator.board;
      if ((await store.liveReports.totals(current.run)).reports > 0)
        await aggregator.kinds.round(current.plan).close(current);
      await advance();
      return served.published as Published;
    },

    summary: () => ({ ...totals, delta: statedDelta(settings), traffic: connection.traffic }),

    async storage() {
      const used = sql<{ bytes: number }>`select (page_count - freelist_count) * page_size as bytes
        from pragma_page_count(), pragma_freelist_count(), pragma_page_size()`;
      return {
        largestDeviceBytes: disks.reduce((most, disk) => Math.max(most, disk.size()), 0),
        databaseBytes: (await used.execute(store.engine.db)).rows[0].bytes,
      };
    },

    close: () => connection.close().finally(closeStores),
  };
}

/** Decodes the served model once for all devices. Each is still counted as downloading and storing it. */
async function publish(
  { board, store }: Aggregator,
  models: Map<string, LoadedModel>,
  before?: LoadedModel,
): Promise<LoadedModel> {
  const { model: digest, manifests } = board.current.signed.fields;
  const get = (name: string): Promise<Uint8Array> => store.models.get(name) as Promise<Uint8Array>;
  const model = loaded(await download({ digest, manifest: manifests?.[digest] }, before, get, native), before);
  models.clear();
  models.set(digest, model);
  return model;
}

/** All of a day's devices check the same signature on the same status. */
function verifyingOnce(): Primitives {
  let last: { input: Uint8Array; isValid: boolean } | undefined;
  return {
    ...native,
    verify(...parts) {
      const input = concat(...parts);
      if (!last || Buffer.compare(last.input, input) !== 0) last = { input, isValid: native.verify(...parts) };
      return last.isValid;
    },
  };
}
