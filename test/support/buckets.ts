import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import { expect } from 'vitest';
import { openStore } from '@hushrec/aggregator';
import { FULL_WEIGHT, GRID_NORM } from '@hushrec/shared/privacy';
import { isLive, planIdOf } from '@hushrec/shared/protocol';
import { LIES } from '@hushrec/shared/testing';
import { eventually, newFolder, newHelperFolder } from './deployment.js';
import { reviser } from './live-contract.js';
import { LIVE } from './live.js';
import { spawnServer } from './processes.js';
import { reportFor } from './reports.js';

// Every report owns one bucket of its round's sum, so a 0 there shows a loss and a 2 a double count. The epsilon is
// so large that the real noise cannot hide either.

export const KILLS = Number(process.env.KILLS ?? 6);
const REPORTS = 40;
const STALL_MILLISECONDS = 5000;

export const bucketFolder = (overrides = {}) =>
  newFolder(
    {
      feedback: 'clicks',
      users: REPORTS,
      epsilon: 1e6,
      budget: { epsilon: 1e12 },
      everyDays: 0,
      limits: { requestsPerMinute: 1e9 },
      ...overrides,
    },
    Array.from({ length: 60 }, (_, i) => ({ id: String(i) })),
  );

const bucketReport = (status, row: number, lie?: string) =>
  isLive(status.plan) ? reviser(status)({ row, weight: FULL_WEIGHT, lie }) : reportFor(status, row, undefined, lie);

/** Keeps answering rounds, through any of the servers, until `isOver`. An acknowledged report is never sent again. */
async function fillBuckets(servers, isOver: () => boolean, progress: { at: number }) {
  const anyServer = () => servers[Math.floor(Math.random() * servers.length)];
  const modelOfRound = new Map<string, string>();
  const expectProgress = () =>
    expect(Date.now() - progress.at, 'a round never closed, so a report was lost').toBeLessThan(90_000);

  async function deliver(report: Uint8Array, token: string, taken = [202]) {
    await sleep(Math.random() * 150);
    for (; ; await sleep(20), expectProgress()) {
      const copies = Array.from({ length: Math.random() < 0.3 ? 2 : 1 }, () =>
        anyServer()
          .post(report, token)
          .then(
            ({ status }) => status,
            () => 503,
          ),
      );
      const statuses = await Promise.all(copies);
      expect(statuses.filter((status) => !taken.includes(status) && status !== 503)).toEqual([]);
      if (statuses.some((status) => taken.includes(status))) return void (progress.at = Date.now());
    }
  }

  for (; ; await sleep(20), expectProgress()) {
    const status = await anyServer()
      .status()
      .catch(() => undefined);
    if (!status?.round) continue;
    const key = `${planIdOf(status.plan)} ${status.round.index}`;
    // A second noisy sum would show as another model for the same round.
    expect(modelOfRound.get(key) ?? status.round.model).toBe(status.round.model);
    if (modelOfRound.has(key)) continue;
    if (isOver() && modelOfRound.size > 1) return modelOfRound.size;
    modelOfRound.set(key, status.round.model);
    const lies = status.plan.rounds[0].proof
      ? Object.keys(LIES).filter((_, i) => (i + modelOfRound.size) % 4 === 0)
      : [];
    await Promise.all(lies.map((lie) => deliver(bucketReport(status, 0, lie), servers[0].token())));
    // A live round keeps no receipts, so a retry that comes after the round which counted it is told that it has closed.
    const taken = isLive(status.plan) ? [202, 409] : [202];
    await Promise.all(
      Array.from({ length: REPORTS }, (_, bucket) => deliver(bucketReport(status, bucket), servers[0].token(), taken)),
    );
    progress.at = Date.now();
  }
}

export async function expectEveryBucketOnce(location: string, rounds: number, unit = GRID_NORM) {
  const store = await openStore(location, new Uint8Array(32));
  try {
    const entries = await store.ledger.entries();
    expect(entries.map(({ reports }) => reports)).toEqual(Array(rounds).fill(REPORTS));
    for (const { run, round } of entries) {
      const buckets = Array.from((await store.ledger.noisySum({ run, round }))!.subarray(0, 60), (cell) =>
        Math.abs(Math.round(cell / unit)),
      );
      expect(buckets).toEqual(buckets.map((_, bucket) => (bucket < REPORTS ? 1 : 0)));
    }
  } finally {
    await store.close();
  }
}

/** Fills buckets while `disturb` is called `times` times, and gives the number of rounds that closed. */
export async function fillBucketsDespite(servers, times: number, disturb: () => Promise<unknown>) {
  let left = times;
  const progress = { at: Date.now() };
  const filling = fillBuckets(servers, () => left === 0, progress);
  const disturbing = (async () => {
    for (; left > 0; left = Math.max(0, left - 1)) {
      // On a busy machine a fixed pause could kill every server before it has done anything.
      await eventually(() => servers[0].status().catch(() => false));
      await sleep(Math.random() * 400);
      // Nor may kills keep a round from ever closing. Left in peace, only a lost report can hold one open.
      while (left > 0 && Date.now() - progress.at > STALL_MILLISECONDS) await sleep(25);
      await disturb();
    }
  })();
  await Promise.allSettled([filling.finally(() => (left = 0)), disturbing.finally(() => (left = 0))]);
  await disturbing;
  return filling;
}

/** A live server clears a round's noisy sum once the next round opens. */
async function keepNoisySums(file: string) {
  const store = await openStore(file, new Uint8Array(32));
  const trigger = sql`create trigger keep before update of noisy on ledger begin select raise(ignore); end`;
  await trigger.execute(store.engine.db).finally(store.close);
}

/** Kills the leader or the helper at random while they fill buckets under split trust, then checks every bucket. With proofs, some devices lie. */
export async function expectSplitToSurviveKills(
  leaderDatabase?: string,
  helperDatabase?: string,
  { proofs = true, live = false } = {},
) {
  const roomy = { epsilon: 1e6, budget: { epsilon: 1e12 }, limits: { requestsPerMinute: 1e9 } };
  const { folder: helperFolder, invitation } = await newHelperFolder({ ...roomy, database: helperDatabase });
  const helper = await spawnServer(helperFolder);
  const { folder } = await bucketFolder({
    trust: 'split',
    proofs,
    helperUrl: helper.url,
    invitation,
    database: leaderDatabase,
    ...(live && { ...LIVE, round: { minReports: REPORTS, windowSeconds: 0 } }),
  });
  if (live) await keepNoisySums(join(folder, 'hushrec.db'));
  const servers = [await spawnServer(folder), helper];
  let kills = 0;
  const rounds = await fillBucketsDespite([servers[0]], KILLS, async () => {
    const victim = kills++ % 2;
    await servers[victim].stop('SIGKILL');
    servers[victim] = await spawnServer(servers[victim].folder, servers[victim].port);
  });
  await servers[0].stop();
  await expectEveryBucketOnce(leaderDatabase ?? join(folder, 'hushrec.db'), rounds, proofs ? FULL_WEIGHT : GRID_NORM);
}
