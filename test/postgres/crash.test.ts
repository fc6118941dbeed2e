import { once } from 'node:events';
import { afterAll, expect, test } from 'vitest';
import WebSocket from 'ws';
import { startPostgres } from '@hushrec/bench';
import {
  bucketFolder,
  expectEveryBucketOnce,
  expectSplitToSurviveKills,
  fillBucketsDespite,
  KILLS,
} from '../support/buckets.js';
import { eventually, newFolder } from '../support/deployment.js';
import { spawnServer } from '../support/processes.js';
import { reportFor } from '../support/reports.js';
import { expectWindowsToSurviveKills } from '../support/window-buckets.js';

const postgres = await startPostgres();
afterAll(postgres.remove);

const twoReplicas = (folder: string) => Promise.all([spawnServer(folder), spawnServer(folder)]);

test(`two replicas count every report once, through ${KILLS} kills`, { timeout: 1_800_000 }, async () => {
  const database = await postgres.newDatabase();
  const { folder } = await bucketFolder({ database });
  const replicas = await twoReplicas(folder);
  const rounds = await fillBucketsDespite(replicas, KILLS, async () => {
    const victim = Math.floor(Math.random() * 2);
    await replicas[victim].stop('SIGKILL');
    replicas[victim] = await spawnServer(folder, replicas[victim].port);
  });
  await expectEveryBucketOnce(database, rounds);
});

test('replicas outlive a database that goes away and comes back, and lose nothing', async () => {
  const database = await postgres.newDatabase();
  const replicas = await twoReplicas((await bucketFolder({ database })).folder);
  const statusOf = async (path: string) => (await fetch(replicas[0].url + path)).status;
  const rounds = await fillBucketsDespite(replicas, 3, async () => {
    await postgres.crash();
    expect(await Promise.all(['/healthz', '/v1/round', '/readyz'].map(statusOf))).toEqual([200, 200, 503]);
    await postgres.start();
    await eventually(async () => (await statusOf('/readyz')) === 200);
  });
  await expectEveryBucketOnce(database, rounds);
});

test("one replica's sockets hear of a round that the other's reports closed", async () => {
  const [first, second] = await twoReplicas(
    (await newFolder({ database: await postgres.newDatabase(), users: 1, epsilon: 100 })).folder,
  );
  const socket = new WebSocket(`${second.url.replace('http', 'ws')}/v1/events`);
  await once(socket, 'open');
  const heard = once(socket, 'message');
  await first.post(reportFor(await first.status()));
  expect(JSON.parse((await heard)[0])).toEqual({ type: 'round-opened', run: 1, round: 1 });
  socket.terminate();
});

test(
  `a leader and a helper on PostgreSQL count every report once, through ${KILLS} kills`,
  { timeout: 1_800_000 },
  async () => expectSplitToSurviveKills(await postgres.newDatabase(), await postgres.newDatabase()),
);

test('two replicas count every report once across windows, through kills', async () =>
  expectWindowsToSurviveKills('central', await postgres.newDatabase()));
