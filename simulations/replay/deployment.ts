import { sql } from 'kysely';
import { type Aggregator, keysFrom, native, newKeyFile, openAggregator, openStore, tend } from '@hushrec/aggregator';
import { Device, download, loaded, type LoadedModel, type Recommender } from '@hushrec/client-sdk/internal';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { concat } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { type Feedback, filesIn, type Manifest, type Published, type Scale } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS, Random, statedDelta } from '@hushrec/shared/privacy';
import type { Primitives } from '@hushrec/shared/protocol';
import { connect, type Connection } from '../devices/connection.js';
import { DeviceDisk } from '../devices/device-disk.js';
import { startHelper } from '../helper.js';
import { fastSettle } from '../kernels/products.js';
import { deviceBytes, seededBytes } from '../seeded.js';
import type { Settings } from '../settings.js';

/** The defaults of a deployment's config and of an app's policy. */
const [PERIOD_DAYS, WINDOW_SECONDS] = [30, 3600];

export interface DeploymentSummary {
  rounds: number;
  reports: number;
  /** The most that any device spent within any period. */
  epsilon: number;
  delta: number;
  traffic: Connection['traffic'];
  /** With its copy of the model. */
  largestDeviceBytes: number;
  databaseBytes: number;
}

/** A live aggregator and its devices on a virtual clock, which stands at noon of one day at a time. */
export interface Deployment {
  aggregator: Aggregator;
  /** Closes the round if it is due and publishes the catalogue, which is the same array if it has not changed. */
  startDay(day: number, catalogue: CatalogueItem[]): Promise<void>;
  /** Opens the user's device from its storage, syncs, acts and leaves. Visits of one day may run at the same time. */
  visit<T>(user: number, act: (device: Recommender) => Promise<T>, share?: boolean): Promise<T>;
  /** Moves on a day, closes the open round if it holds any report, and gives the last model. */
  finish(): Promise<Published>;
  summary(): Promise<DeploymentSummary>;
  close(): Promise<void>;
}

export async function openDeployment(
  settings: Settings,
  task: { feedback: Feedback; scale: Scale; events?: Record<string, number> },
  firstDay: number,
  firstCatalogue: CatalogueItem[],
): Promise<Deployment> {
  const { trust, seed, delta } = settings;
  const epsilon = trust === 'none' ? Infinity : settings.epsilon;
  const today = { day: firstDay, catalogue: firstCatalogue };
  const now = (): number => (today.day + 0.5) * DAY_MILLISECONDS;
  const keys = keysFrom(newKeyFile(seededBytes(`${seed} keys`)));
  const store = await openStore(':memory:', keys.tallies, now);
  const helper = trust === 'split' ? await startHelper(settings, now) : undefined;
  const closeStores = async (): Promise<void> => void (await Promise.all([store.close(), helper?.close()]));
  const noise = new Random(seededBytes(`${seed} noise`), 2 ** 16);
  const totals = { rounds: 0, reports: 0, epsilon: 0 };
  const aggregator = await openAggregator(store, keys, {
    settings: { ...settings, ...task, events: task.events, users: undefined, proofs: true },
    rule: { windowSeconds: WINDOW_SECONDS },
    budget: { epsilon, delta: statedDelta(settings), periodDays: PERIOD_DAYS },
    everyDays: 0,
    catalogue: async () => today.catalogue,
    randomBytes: seededBytes(`${seed} plan`),
    helper,
    async settle(frozen) {
      totals.rounds++;
      return fastSettle(frozen, noise);
    },
  }).catch((error) => closeStores().then(() => Promise.reject(error)));
  const connection = await connect(aggregator, settings.transport);
  const policy = { trust, maxEpsilon: epsilon, delta, periodDays: PERIOD_DAYS, helperKey: helper?.keys[0] };
  const models = new Map<string, LoadedModel>();
  const platform = { primitives: verifyingOnce(), isPadded: false, now, models };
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

    startDay(day, catalogue) {
      Object.assign(today, { day, catalogue });
      return advance();
    },

    async visit(user, act, share = true) {
      const storage = (disks[user] ??= new DeviceDisk());
      const access = connection.accessFor(String(user));
      const randomBytes = deviceBytes(seed, user, today.day);
      const device = await Device.open({ ...access, storage, randomBytes }, policy, platform);
      try {
        if (device.getSnapshot().consent !== share) await device.setConsent(share);
        const { error } = await device.syncWith(async (status) => (await device.visit.begin(status)) ?? 'not-asked');
        if (error) throw error;
        connection.traffic.down += storage.keepModel(filesIn(served.manifest as Manifest));
        const result = await act(device);
        if ((await device.visit.send()) === 'contributed') totals.reports++;
        totals.epsilon = Math.max(totals.epsilon, trust === 'none' ? Infinity : device.budget().spent);
        return result;
      } finally {
        await device.close();
      }
    },

    async finish() {
      today.day++;
      const { run, round } = aggregator.board.current;
      if ((await store.liveReports.totals(run)).reports > 0) await aggregator.closer.close({ run, round });
      await advance();
      return served.published as Published;
    },

    async summary() {
      const used = sql<{ bytes: number }>`select (page_count - freelist_count) * page_size as bytes
        from pragma_page_count(), pragma_freelist_count(), pragma_page_size()`;
      return {
        ...totals,
        delta: statedDelta(settings),
        traffic: connection.traffic,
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
