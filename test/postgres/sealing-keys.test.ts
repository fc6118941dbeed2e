import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { startPostgres } from '@hushrec/bench';
import { run } from '../support/command.js';
import { changeConfig, eventually, newFolder, reachRound, scratchFolder, startServer } from '../support/deployment.js';
import { LIVE, SHOP } from '../support/live.js';
import { rowsOf } from '../support/postgres.js';
import { spawnServer } from '../support/processes.js';
import { buildRelease } from '../support/release.js';
import { reportFor } from '../support/reports.js';
import {
  expectAccepted,
  filesIn,
  lostReport,
  nextKey,
  opensWith,
  runningTime,
  somePasses,
} from '../support/sealing.js';

const postgres = await startPostgres();
afterAll(postgres.remove);
const { bin } = await buildRelease('d7e0b32');

/** The status of this round, once it is open. A replica's status can lag behind its overview. */
const statusIn = (server, index: number) =>
  eventually(async () => ((status) => status.round?.index === index && status)(await server.status()));

/** The folder's files, and the table's own file with whatever deleted rows have left in it. */
async function stored(folder: string, database: string) {
  await rowsOf(database, 'checkpoint');
  const [{ bytes }] = await rowsOf(database, "select pg_read_binary_file(pg_relation_filepath('sealing_keys')) bytes");
  return [...filesIn(folder), bytes];
}

test('two replicas with a read-only keys.json offer one key, open what is sealed to it, and destroy it', async () => {
  const [pass, database] = [runningTime(), await postgres.newDatabase()];
  const { folder } = await newFolder({ ...LIVE, database }, SHOP);
  chmodSync(join(folder, 'keys.json'), 0o400);
  const [one, other] = await Promise.all([startServer(folder), startServer(folder)]);
  const first = await one.status();
  expect(await other.status()).toEqual(first);
  const report = await lostReport(one);
  pass(12.1);
  const second = await nextKey(one, first);
  await expectAccepted(await other.post(await lostReport(one)));
  await expect.poll(other.status).toEqual(second);
  // Two replicas do not make the grace pass twice as fast.
  pass(1.5);
  await somePasses();
  await expectAccepted(await other.post(report));
  expect(await rowsOf(database, 'select number from sealing_keys order by 1')).toEqual([{ number: 0 }, { number: 1 }]);
  expect(await opensWith(report, folder, await stored(folder, database))).toBe(true);
  pass(0.6);
  for (const server of [one, other]) await eventually(async () => (await server.status()).sequence > second.sequence);
  pass(0.02);
  await somePasses();
  expect(await opensWith(report, folder, await stored(folder, database))).toBe(false);
  for (const server of [one, other]) expect((await server.post(report)).status).toBe(400);
});

test('a replica that has not yet heard of a new key opens what is sealed to it', async () => {
  const [pass, database] = [runningTime(), await postgres.newDatabase()];
  const { folder } = await newFolder({ users: 100, database });
  const quick = await startServer(folder);
  const slow = await startServer(folder, 0, 3000);
  const first = await quick.status();
  await somePasses();
  pass(12.1);
  const second = await nextKey(quick, first);
  expect((await slow.status()).sealingKey).toBe(first.sealingKey);
  await expectAccepted(await slow.post(reportFor(second)));
});

test("beside a replica of the last release its key is offered, over a round's end too, and later destroyed", async () => {
  const [pass, database, folder] = [runningTime(), await postgres.newDatabase(), scratchFolder()];
  const items = join(scratchFolder(), 'items.json');
  writeFileSync(items, JSON.stringify(SHOP));
  const flags = '--scale 1:5 --trust central --epsilon 100 --users 2'.split(' ');
  expect(await run(process.execPath, [bin, 'init', folder, '--items', items, ...flags])).toMatchObject({ code: 0 });
  // By default one report would close a round whose window has passed, and this test lets hours pass.
  changeConfig(folder, { database, logLevel: 'silent', round: { minReports: 2 } });
  const old = await spawnServer(folder, 0, {}, bin);
  const before = readFileSync(join(folder, 'keys.json'), 'utf8');
  const current = await startServer(folder);
  expect(readFileSync(join(folder, 'keys.json'), 'utf8')).not.toContain(JSON.parse(before).sealing[0]);
  for (const round of [0, 1]) {
    const [ofOld, ofCurrent] = [await statusIn(old, round), await statusIn(current, round)];
    await expectAccepted(await old.post(reportFor(ofCurrent)));
    await expectAccepted(await current.post(reportFor(ofOld)));
    pass(5.9);
  }
  await statusIn(current, 2);
  const last = await statusIn(old, 2);
  const report = reportFor(last);
  await old.stop('SIGTERM');
  pass(0.3);
  await expectAccepted(await current.post(reportFor(await nextKey(current, last))));
  await expectAccepted(await current.post(report));
  await reachRound(current, 3);
  await somePasses();
  expect(await opensWith(report, folder, await stored(folder, database))).toBe(false);
});
