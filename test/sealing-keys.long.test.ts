import { chmodSync, cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openEngine, readKeyFile } from '@hushrec/aggregator';
import { doctor, serve } from '@hushrec/aggregator/server';
import { hushrecHere, ROOT } from './support/command.js';
import {
  changeConfig,
  clientOf,
  eventually,
  newFolder,
  newServer,
  reachRound,
  scratchFolder,
  startServer,
} from './support/deployment.js';
import { withOutcome } from './support/doctor.js';
import { LIVE, liveServer, reachRun, SHOP } from './support/live.js';
import { spawnServer } from './support/processes.js';
import { reportFor } from './support/reports.js';
import {
  expectAccepted,
  filesIn,
  HOUR,
  lostReport,
  nextKey,
  opensWith,
  runningTime,
  somePasses,
} from './support/sealing.js';

function setClock(hours: number) {
  const now = Date.now() + hours * HOUR;
  vi.useFakeTimers({ toFake: ['Date'], now, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

test.each(['central', 'split', 'local'])(
  'under %s, a live key opens reports for two hours after it is replaced, and then nothing stored opens them',
  async (trust) => {
    const pass = runningTime();
    const server = await liveServer({ trust });
    const [first, early, late] = [await server.status(), await lostReport(server), await lostReport(server)];
    pass(11.9);
    await somePasses();
    expect((await server.status()).sealingKey).toBe(first.sealingKey);
    pass(0.2);
    const second = await nextKey(server, first);
    expect([second.sequence > first.sequence, second.plan]).toEqual([true, first.plan]);
    pass(1.9);
    await somePasses();
    await expectAccepted(await server.post(early));
    expect(await opensWith(early, server.folder, undefined, trust === 'split')).toBe(true);

    const backup = join(scratchFolder(), 'backup.db');
    await hushrecHere('backup', server.folder, backup);
    const fresh = await lostReport(server);
    pass(0.2);
    await eventually(async () => (await server.status()).sequence > second.sequence);
    const everything = [...filesIn(server.folder), readFileSync(backup)];
    expect(await opensWith(early, server.folder, everything, trust === 'split')).toBe(false);
    expect((await server.post(late)).status).toBe(400);
    await expectAccepted(await server.post(fresh));
  },
);

test("a live round's key ends with its time for late reports, and a later one is told so", async () => {
  const pass = runningTime();
  const server = await liveServer({ round: { minReports: 1, windowSeconds: 0 } });
  const [report, late] = [await lostReport(server), await lostReport(server)];
  await expectAccepted(await server.post(report));
  await reachRun(server, 2);
  pass(9 / 60);
  await somePasses();
  expect(await opensWith(report, server.folder)).toBe(true);
  pass(1 / 60);
  await somePasses();
  expect(await opensWith(report, server.folder)).toBe(false);
  expect((await server.post(late)).status).toBe(409);
});

test.each(['central', 'local'])(
  'under %s, a scheduled round keeps every key that it has offered until it ends, and no longer',
  async (trust) => {
    const pass = runningTime();
    const server = await newServer({ trust, users: 1, round: { minReports: 1, windowSeconds: 0 } });
    let status = await server.status();
    const report = reportFor(status);
    for (let halfDays = 0; halfDays < 6; halfDays++) {
      pass(12.1);
      status = await nextKey(server, status);
    }
    expect(await opensWith(report, server.folder)).toBe(true);
    const token = server.token();
    await expectAccepted(await server.post(report, token));
    await eventually(async () => (await server.overview()).ledger.length > 0);
    await somePasses();
    expect(await opensWith(report, server.folder)).toBe(false);
    expect(await (await server.post(report, token)).json()).toEqual({ status: 'duplicate' });
  },
);

test('the keys of a run that the operator ends are destroyed', async () => {
  const server = await newServer();
  const report = reportFor(await server.status());
  await expectAccepted(await server.post(report));
  expect((await server.asAdmin('/v1/admin/runs/1/abandon', 'POST')).ok).toBe(true);
  await somePasses();
  expect(await opensWith(report, server.folder)).toBe(false);
});

test('a clock that is set forward and back has keys replaced, and destroys none', async () => {
  const pass = runningTime();
  const server = await liveServer();
  const report = await lostReport(server);
  for (let steps = 0; steps < 3; steps++) {
    const before = await server.status();
    setClock(30);
    // The server follows a step once it has lasted a minute.
    pass(0.02);
    await nextKey(server, before);
  }
  vi.useRealTimers();
  await somePasses();
  await expectAccepted(await server.post(report));

  const before = await server.status();
  pass(12.1);
  expect((await nextKey(server, before)).sequence).toBeGreaterThan(before.sequence);
});

test('a server that was down for days offers a new key at once, and its grace adds up over restarts', async () => {
  const pass = runningTime();
  let server: any = await liveServer();
  const [first, report] = [await server.status(), await lostReport(server)];
  await server.close();
  setClock(72);
  pass(72);
  for (const opens of [true, true, false]) {
    server = await startServer(server.folder);
    expect((await server.status()).sealingKey).not.toBe(first.sealingKey);
    pass(0.75);
    await somePasses();
    await server.close();
    expect(await opensWith(report, server.folder)).toBe(opens);
  }
});

test('the thread that opens reports takes up a new key, and gives up a destroyed one', async () => {
  const pass = runningTime();
  const { folder } = await newFolder(LIVE, SHOP);
  const listener = await serve(folder, { port: 0 }, { tickMilliseconds: 40, usesThreads: true });
  onTestFinished(listener.close);
  const server = await clientOf(listener.url, folder);
  const [first, old] = [await server.status(), await lostReport(server)];
  await expectAccepted(await server.post(await lostReport(server)));
  pass(12.1);
  const second = await nextKey(server, first);
  await expectAccepted(await server.post(await lostReport(server)));
  pass(2.1);
  await eventually(async () => (await server.status()).sequence > second.sequence);
  expect((await server.post(old)).status).toBe(400);
});

test('a backup holds no key of the open round, and serves once it is restored', async () => {
  const server = await liveServer();
  const report = await lostReport(server);
  const [backup, folder] = [join(scratchFolder(), 'backup.db'), scratchFolder()];
  await hushrecHere('backup', server.folder, backup);
  expect(await opensWith(report, server.folder, [readFileSync(backup)])).toBe(false);
  for (const name of ['keys.json', 'hushrec.json', 'catalogue.json'])
    cpSync(join(server.folder, name), join(folder, name));
  await server.close();
  expect(await hushrecHere('restore', folder, backup, '--no-later-runs')).toMatchObject({ code: 0 });
  const restored = await startServer(folder);
  await reachRun(restored, 2);
  await expectAccepted(await restored.post(await lostReport(restored)));
});

/** The first release's server in the middle of a round, and a report of that time that has yet to arrive. */
function firstRelease() {
  const [folder, from] = [scratchFolder(), join(ROOT, 'test/fixtures/v1')];
  cpSync(join(from, 'central'), folder, { recursive: true });
  for (const file of readdirSync(folder)) chmodSync(join(folder, file), 0o600);
  return { folder, report: readFileSync(join(from, 'report.bin')) };
}

test("an earlier release's key leaves keys.json at the upgrade, and the database with its round", async () => {
  const { folder, report } = firstRelease();
  const before = await readKeyFile(folder);
  await (await startServer(folder)).close();
  expect(await opensWith(report, folder, [])).toBe(false);
  expect({ ...(await readKeyFile(folder)), sealing: before.sealing }).toEqual(before);
  const server = await startServer(folder);
  expect(withOutcome(await doctor(folder, { url: server.url }), 'ok')).toMatchObject({
    identity: expect.any(String),
    'sealing-keys': expect.stringContaining('holds no key'),
  });
  await expectAccepted(await server.post(report));
  await server.post(reportFor(await server.status()));
  await reachRound(server, 3);
  await somePasses();
  expect(await opensWith(report, folder)).toBe(false);
});

test("an earlier release's key is destroyed at once if no round is open", async () => {
  const { folder, report } = firstRelease();
  const { db } = await openEngine(join(folder, 'hushrec.db'));
  await db.updateTable('runs').set({ phase: 'finished', started_at: Date.now() }).execute();
  await db.destroy();
  changeConfig(folder, { everyDays: 30 });
  expect((await (await startServer(folder)).status()).round).toBe(null);
  await somePasses();
  expect(await opensWith(report, folder)).toBe(false);
});

test('a keys.json that cannot be written is named by the log and the doctor, whose remedy loses no report', async () => {
  const { folder, report } = firstRelease();
  const path = join(folder, 'keys.json');
  const before = readFileSync(path);
  chmodSync(path, 0o400);
  const server = await spawnServer(folder);
  expect([server.output(), readFileSync(path)]).toEqual([expect.stringContaining('still holds a sealing key'), before]);
  expect(withOutcome(await doctor(folder), 'warning')['sealing-keys']).toContain('rotate DIR sealing');
  await server.stop();
  for (let times = 0; times < 2; times++) await hushrecHere('rotate', folder, 'sealing');
  const after = await spawnServer(folder);
  expect(after.output()).not.toContain('sealing key');
  expect(withOutcome(await doctor(folder), 'ok')).toHaveProperty('sealing-keys');
  await expectAccepted(await after.post(report));
});
