import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as sdk from '@hushrec/client-sdk/internal';
import { BIN, run } from '../support/command.js';
import { changeConfig, reachRound, scratchFolder } from '../support/deployment.js';
import { reachRun, SHOP } from '../support/live.js';
import { spawnServer } from '../support/processes.js';
import { buildRelease } from '../support/release.js';

const RELEASES = { old: await buildRelease('56c83cd'), new: { bin: BIN, sdk } };
const EPSILON = 300;

async function command(release: string, ...args: string[]) {
  const { code, stdout, stderr } = await run(process.execPath, [RELEASES[release].bin, ...args]);
  expect(code, stderr).toBe(0);
  return stdout;
}

async function init(release: string, flags: string) {
  const [items, folder] = [join(scratchFolder(), 'items.json'), scratchFolder()];
  writeFileSync(items, JSON.stringify(SHOP));
  await command(
    release,
    'init',
    folder,
    '--items',
    items,
    '--feedback',
    'clicks',
    '--epsilon',
    String(EPSILON),
    ...flags.split(' '),
  );
  return folder;
}

const serve = (release: string, folder: string, port = 0) => spawnServer(folder, port, {}, RELEASES[release].bin);

async function visitor(release: string, server, privacy = {}, storage = sdk.memoryStorage(), account?: string) {
  const rec = await RELEASES[release].sdk.createRecommender({
    url: server.url,
    token: server.token(account),
    storage,
    privacy: { trust: 'central', maxEpsilon: EPSILON, ...privacy },
  });
  await rec.setConsent(true);
  return Object.assign(rec, { storage });
}

/** Every device answers each round from `first` until `end`. */
async function answerRounds(server, devices, first: number, end: number) {
  for (let round = first; round < end; round++) {
    await reachRound(server, round);
    for (const rec of devices) expect(await rec.sync()).toMatchObject({ outcome: 'contributed' });
  }
}

test.each([
  ['old', 'new'],
  ['new', 'old'],
])('the %s SDK finishes a run with the %s server', async (deviceRelease, serverRelease) => {
  const server = await serve(serverRelease, await init(serverRelease, '--trust central --users 2'));
  const devices = [await visitor(deviceRelease, server), await visitor(deviceRelease, server)];
  for (const rec of devices) await rec.click('sku-4');
  await answerRounds(server, devices, 0, (await server.status()).plan.rounds.length);
  await reachRound(server);
  const newcomer = await visitor(deviceRelease, server);
  await newcomer.sync();
  expect(newcomer.recommend()[0]).toMatchObject({ item: 'sku-4', fallback: false });
});

test.each(['central', 'split'])(
  'under %s, an upgrade of everything in the middle of a round finishes the run',
  async (trust) => {
    const helperFolder = scratchFolder();
    await command('old', 'init', helperFolder, '--role', 'helper', '--epsilon', String(EPSILON), '--min-reports', '2');
    const helper = await serve('old', helperFolder);
    const invitation = join(helperFolder, 'invitation.json');
    const privacy = { trust, helperKey: JSON.parse(readFileSync(invitation, 'utf8')).helperKeys[0] };
    const more = trust === 'split' ? ` --helper-url ${helper.url} --invitation ${invitation}` : '';
    const folder = await init('old', `--trust ${trust} --users 2${more}`);
    const before = await serve('old', folder);
    const devices = [await visitor('old', before, privacy), await visitor('old', before, privacy)];
    await devices[0].click('sku-4');
    await answerRounds(before, devices, 0, 2);
    await answerRounds(before, devices.slice(0, 1), 2, 3);
    const data = await devices[0].exportData();
    await Promise.all([before.stop('SIGTERM'), helper.stop('SIGTERM')]);

    await serve('new', helperFolder, helper.port);
    const after = await serve('new', folder, before.port);
    devices[0] = await visitor('new', after, privacy, devices[0].storage);
    expect(await devices[0].exportData()).toMatchObject(JSON.parse(JSON.stringify(data)));
    await answerRounds(after, devices.slice(1), 2, 3);
    const { length } = (await after.status()).plan.rounds;
    await answerRounds(after, devices, 3, length);
    await reachRound(after);
    const { phase, ledger } = await after.overview();
    expect([phase, ledger.map(({ reports }) => reports)]).toEqual(['finished', Array(length).fill(2)]);
  },
);

/** A running helper, and the folder of a scheduled leader for two devices. */
async function splitPair(helperRelease: string, leaderRelease: string) {
  const folder = scratchFolder();
  await command(helperRelease, 'init', folder, '--role', 'helper', '--epsilon', String(EPSILON), '--min-reports', '2');
  const helper = await serve(helperRelease, folder);
  const invitation = join(folder, 'invitation.json');
  const privacy = { trust: 'split', helperKey: JSON.parse(readFileSync(invitation, 'utf8')).helperKeys[0] };
  const leaderFolder = await init(
    leaderRelease,
    `--trust split --users 2 --helper-url ${helper.url} --invitation ${invitation}`,
  );
  return { helper, leaderFolder, privacy };
}

test.each([
  { helper: 'old', leader: 'new', upgrade: 'helper', at: 0 },
  { helper: 'old', leader: 'new', upgrade: 'helper', at: 2 },
  { helper: 'old', leader: 'old', upgrade: 'helper', at: 2 },
  { helper: 'new', leader: 'old', upgrade: 'leader', at: 2 },
  { helper: 'new', leader: 'new', upgrade: 'helper', at: 2 },
])(
  'old devices finish a run of the $leader leader and the $helper helper, with a new $upgrade from round $at',
  async (row) => {
    const { helper, leaderFolder, privacy } = await splitPair(row.helper, row.leader);
    const servers = { helper, leader: await serve(row.leader, leaderFolder) };
    const { plan } = await servers.leader.status();
    expect('helperLedger' in plan).toBe(row.helper === 'new' && row.leader === 'new');
    const devices = [await visitor('old', servers.leader, privacy), await visitor('old', servers.leader, privacy)];
    await answerRounds(servers.leader, devices, 0, row.at);
    await reachRound(servers.leader, row.at);
    const replaced = servers[row.upgrade];
    await replaced.stop('SIGTERM');
    await serve('new', replaced.folder, replaced.port);
    await answerRounds(servers.leader, devices, row.at, plan.rounds.length);
    await reachRound(servers.leader);
    const { phase, ledger } = await servers.leader.overview();
    expect([phase, ledger.map(({ reports }) => reports)]).toEqual(['finished', plan.rounds.map(() => 2)]);
  },
);

test('an old leader does not start on a recovered helper, is told to upgrade, and starts once it has', async () => {
  const { helper, leaderFolder } = await splitPair('old', 'old');
  await helper.stop('SIGTERM');
  await command('new', 'recover', helper.folder, '--no-later-runs');
  await serve('new', helper.folder, helper.port);
  await expect(serve('old', leaderFolder)).rejects.toThrow('upgrade Hushrec there');
  expect((await (await serve('new', leaderFolder)).status()).plan.helperLedger).toHaveLength(32);
});

test('the old SDK recommends from a live server and pays it nothing, and reads what a new SDK spent there', async () => {
  const server = await serve('new', await init('new', '--trust central --min-reports 3 --window 0'));
  const modern = await Promise.all([0, 1, 2].map(() => visitor('new', server)));
  for (const rec of modern) await rec.click('sku-4').then(() => rec.sync());
  await reachRun(server, 2);
  const old = await visitor('old', server);
  expect((await old.sync()).error.message).toContain('Upgrade');
  expect([old.recommend()[0].item, old.budget().spent]).toEqual(['sku-4', 0]);
  const rolledBack = await visitor('old', server, {}, modern[0].storage);
  expect(rolledBack.budget()).toEqual(modern[0].budget());
  // The old SDK drops the fields that it does not know, so the time of lapse must be in one that it does.
  await rolledBack.sync();
  expect((await rolledBack.exportData()).sent[0].time).toBeGreaterThan(Date.now());
});

test('a live leader does not start on an old helper, and says what to do', async () => {
  const folder = scratchFolder();
  await command('old', 'init', folder, '--role', 'helper', '--epsilon', String(EPSILON));
  const helper = await serve('old', folder);
  const leader = await init(
    'new',
    `--trust split --helper-url ${helper.url} --invitation ${join(folder, 'invitation.json')}`,
  );
  await expect(serve('new', leader)).rejects.toThrow('Have its operator upgrade');
});

test('a leader that requires proofs does not start on an old helper, and tells an old SDK what it lacks', async () => {
  const { helper, leaderFolder, privacy } = await splitPair('old', 'old');
  changeConfig(leaderFolder, { proofs: true });
  await expect(serve('new', leaderFolder)).rejects.toThrow('cannot verify proofs. Have its operator upgrade');
  await helper.stop('SIGTERM');
  await serve('new', helper.folder, helper.port);
  const old = await visitor('old', await serve('new', leaderFolder), privacy);
  expect((await old.sync()).error.message).toContain("Upgrade the app's Hushrec SDK");
});

test('an old run finishes without proofs if they are turned on in the middle of it', async () => {
  const { leaderFolder, privacy } = await splitPair('new', 'old');
  const before = await serve('old', leaderFolder);
  const { plan } = await before.status();
  const devices = [await visitor('old', before, privacy), await visitor('new', before, privacy)];
  await answerRounds(before, devices, 0, 1);
  await reachRound(before, 1);
  await before.stop('SIGTERM');
  changeConfig(leaderFolder, { proofs: true });
  const after = await serve('new', leaderFolder, before.port);
  await answerRounds(after, devices, 1, plan.rounds.length);
  await reachRound(after);
  expect((await after.overview()).phase).toBe('finished');
});

test('the old flags write the same config, and simulate gives the same fields, and no worse accuracy', async () => {
  const config = async (release: string) =>
    readFileSync(join(await init(release, '--trust local --users 50 --window 9'), 'hushrec.json'), 'utf8');
  expect(await config('new')).toBe(await config('old'));
  const figures = async (release: string) => {
    const { seconds: _, ...result } = JSON.parse(await command(release, 'simulate', '--users', '400', '--json'));
    return result;
  };
  const [now, before] = [await figures('new'), await figures('old')];
  const fieldsOf = (value: unknown, path = ''): string[] =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.entries(value).flatMap(([name, field]) => fieldsOf(field, `${path}.${name}`))
      : [`${path}: ${typeof value}`];
  expect(fieldsOf(now)).toEqual(expect.arrayContaining(fieldsOf(before)));
  const { users, items, events, privacy } = before;
  expect(now).toMatchObject({ users, items, events, privacy, baselines: { noSharing: before.baselines.noSharing } });
  // A changed recipe meets other noise, which moves a population this small by a little either way.
  expect(now.metrics.rmse).toBeLessThanOrEqual(1.001 * before.metrics.rmse);
  expect(now.metrics.recallAt20).toBeGreaterThanOrEqual(0.99 * before.metrics.recallAt20);
});
