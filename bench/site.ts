import { randomBytes, randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { initFolder, initHelperFolder, mintToken, native } from '@hushrec/aggregator';
import { draftReport } from '@hushrec/client-sdk/internal';
import { decodeModel } from '@hushrec/shared/parameters';
import { Random } from '@hushrec/shared/privacy';
import { type Plan, planIdOf, sealReport } from '@hushrec/shared/protocol';
import { eventReader } from '@hushrec/simulator';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { reportRequest, sendAll } from './load.js';
import { type Server, startServer } from './processes.js';

/** The first two rounds are narrow. This one is as wide as any. */
const MEASURED_ROUND = 2;
export const LIMITS = { requestsPerMinute: 1e9, socketsPerAddress: 20_000 };

export interface Layout {
  trust: 'central' | 'local' | 'split';
  database?: string;
  replicas?: number;
  /** The round closes when it has this many reports. */
  closesAt?: number;
}

export interface Status {
  plan: Plan;
  round?: { index: number; model: string };
  sealingKey: string;
  helperKeys?: string[];
}

/** Real server processes in a wide round, planned for a million users and 3,706 items. */
export interface Site {
  urls: string[];
  /** Sealed reports of invented histories, each with a token of its own. */
  requests(count: number): Promise<Buffer[]>;
  isStillInRound(): Promise<boolean>;
  metric(name: string): Promise<number>;
}

export async function* withSite<T>(layout: Layout, work: (site: Site) => AsyncGenerator<T>): AsyncGenerator<T> {
  const { trust, database, replicas = 1, closesAt = 1e7 } = layout;
  const dataset = syntheticDataset({ users: 1000, items: 3706, meanEvents: 166, feedback: 'ratings', seed: 1 });
  const root = mkdtempSync(join(tmpdir(), 'hushrec-bench-'));
  const [folder, helperFolder] = [join(root, 'leader'), join(root, 'helper')];
  const common = { version: 1, epsilon: 4, limits: LIMITS } as const;
  let helper: Server | undefined;
  const servers: Server[] = [];
  try {
    const invitation =
      trust === 'split'
        ? await initHelperFolder(helperFolder, { ...common, role: 'helper', minReports: 2 })
        : undefined;
    if (invitation) helper = await startServer(helperFolder);
    const round = { minReports: 2, windowSeconds: 0 };
    const settings = { ...common, trust, database, round, scale: dataset.scale, users: 1e6, helperUrl: helper?.url };
    const catalogue = dataset.catalogue.map(({ id }) => ({ id }));
    const { keys } = await initFolder(folder, settings, catalogue, invitation);
    const get = (path: string): Promise<Response> =>
      fetch(servers[0].url + path, { headers: { authorization: `Bearer ${keys.admin}` } });
    const status = async (): Promise<Status> => (await get('/v1/round')).json();
    const random = new Random(randomBytes, 2 ** 16);

    async function requests(count: number): Promise<Buffer[]> {
      const { plan, round: open, sealingKey, helperKeys } = await status();
      const { index, model: digest } = open as NonNullable<typeof open>;
      const model = decodeModel(new Uint8Array(await (await get(`/v1/models/${digest}`)).arrayBuffer()));
      const [eventsOf, planId] = [eventReader(dataset, model), planIdOf(plan)];
      const recipients = { leader: sealingKey, helper: helperKeys?.[0] };
      return Array.from({ length: count }, (_, device) => {
        const { reportId, payload } = draftReport(plan, index, model, eventsOf(device % 1000), random);
        const report = sealReport(plan, { planId, round: index, reportId }, payload, recipients, random, native);
        return reportRequest(report, mintToken({ secret: keys.enrolment[0], account: randomUUID() }));
      });
    }

    servers.push(await startServer(folder));
    for (let index = 0; index < MEASURED_ROUND; index++) {
      await sendAll([servers[0].url], await requests(trust === 'local' ? 1 : 2));
      while ((await status()).round?.index !== index + 1) await sleep(50);
    }
    await servers.pop()?.stop();
    for (let replica = 0; replica < replicas; replica++)
      servers.push(await startServer(folder, { HUSHREC_ROUND_MIN_REPORTS: String(closesAt) }));
    yield* work({
      urls: servers.map(({ url }) => url),
      requests,
      isStillInRound: async () => ((await status()).round?.index ?? MEASURED_ROUND) === MEASURED_ROUND,
      metric: async (name) => Number(new RegExp(`^${name} (.+)`, 'm').exec(await (await get('/metrics')).text())?.[1]),
    });
  } finally {
    await Promise.all([helper, ...servers].map((server) => server?.stop()));
    rmSync(root, { recursive: true });
  }
}
