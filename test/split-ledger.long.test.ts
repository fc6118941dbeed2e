import { cpSync, linkSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Libsql from 'libsql';
import { describe, expect, test } from 'vitest';
import { openEngine } from '@hushrec/aggregator';
import { remoteHelper } from '@hushrec/aggregator/server';
import { hushrecHere } from './support/command.js';
import { eventually, newFolder, scratchFolder, startServer } from './support/deployment.js';
import {
  command,
  copyOfFolder,
  expectLeaderToGoOn,
  keptRound,
  removeFiles,
  roomyHelper,
} from './support/helper-ledger.js';
import { LIVE } from './support/live.js';
import { reviser } from './support/live-contract.js';
import { spawnServer } from './support/processes.js';

const DATABASE = /^hushrec\.db/;
const NOT_ITS_PLAN = /names (another|no) ledger/;

/** A stopped helper that has released a round, with a backup and a copy of its folder from just before that. */
async function afterRelease(kind = {}) {
  const { folder, invitation } = await roomyHelper();
  const first = await startServer(folder);
  const round = await keptRound(first, invitation, kind);
  await round.send(first);
  await first.close();
  await checkpoint(folder);
  const earlier = copyOfFolder(folder);
  const second = await startServer(folder);
  const noisy = await round.release(second);
  await second.close();
  return { folder, invitation, earlier, round, noisy };
}

/** Within one process SQLite keeps its log after a close. This moves the log into the database's file. */
async function checkpoint(folder: string) {
  const engine = await openEngine(join(folder, 'hushrec.db'));
  // A connection that is closed, and not yet collected, can still keep the log from being moved.
  const isMoved = () => !statSync(join(folder, 'hushrec.db-wal'), { throwIfNoEntry: false })?.size;
  await eventually(() => engine.scrub().then(isMoved)).finally(() => engine.db.destroy());
}

/** Overwrites the files, which keep their inodes. */
async function putBack(earlier: string, folder: string, pattern: RegExp) {
  await checkpoint(folder);
  for (const name of readdirSync(earlier).filter((each) => pattern.test(each) && !/-(wal|shm)$/.test(each)))
    writeFileSync(join(folder, name), readFileSync(join(earlier, name)));
}

describe.each([
  ['a scheduled round', { live: false }],
  ['a live round', { live: true }],
  ['a round whose plan names no ledger', { named: false }],
])('%s is not released again', (_, kind) => {
  test('after a lost disk, and the refusal changes nothing', async () => {
    const { folder, round, noisy } = await afterRelease(kind);
    const aside = scratchFolder();
    const files = readdirSync(folder).filter((name) => DATABASE.test(name));
    for (const name of files) renameSync(join(folder, name), join(aside, name));
    const left = readdirSync(folder);
    expect(await round.tryIn(folder)).toMatch('missing or empty');
    expect(readdirSync(folder)).toEqual(left);
    for (const name of files) renameSync(join(aside, name), join(folder, name));
    expect(await round.tryIn(folder)).toEqual(noisy);
  });

  test('from the keys alone', async () => {
    const { folder, round } = await afterRelease(kind);
    removeFiles(folder, /^(hushrec\.db|ledger\.json)/);
    expect(await round.tryIn(folder)).toMatch(NOT_ITS_PLAN);
  });

  test('after a restore, even one that is told of no later runs', async () => {
    const { folder, invitation } = await roomyHelper();
    const server = await startServer(folder);
    await (await keptRound(server, invitation, kind)).release(server);
    const backup = join(scratchFolder(), 'backup.db');
    await command('backup', folder, backup);
    const round = await keptRound(server, invitation, kind);
    await round.release(server);
    await server.close();
    removeFiles(folder, DATABASE);
    const byHand = copyOfFolder(folder);
    await command('restore', folder, backup, '--no-later-runs');
    expect(await round.tryIn(folder)).toMatch(NOT_ITS_PLAN);

    cpSync(backup, join(byHand, 'hushrec.db'));
    expect(await round.tryIn(byHand)).toMatch('another ledger');
    removeFiles(byHand, /^ledger\.json/);
    expect(await round.tryIn(byHand)).toMatch('is a copy');
  });

  test('when the database is put back in place, with or without its marker', async () => {
    const { folder, earlier, round } = await afterRelease(kind);
    await putBack(earlier, folder, DATABASE);
    expect(await round.tryIn(folder)).toMatch('earlier state');
    await putBack(earlier, folder, /./);
    expect(await round.tryIn(folder)).toMatch('has been put back');
    writeFileSync(join(folder, 'ledger.json'), '');
    expect(await round.tryIn(folder)).toMatch('cannot be read');
    rmSync(join(folder, 'ledger.json'));
    expect(await round.tryIn(folder)).toMatch('is missing');
  });

  test('when the whole folder is replaced by an earlier copy', async () => {
    const { folder, earlier, round } = await afterRelease(kind);
    removeFiles(folder, /./);
    expect(await round.tryIn(copyOfFolder(earlier, folder))).toMatch('is a copy');
  });

  test('by a copy made of hard links, and the helper serves again once that is gone', async () => {
    const { folder, round, noisy } = await afterRelease(kind);
    await checkpoint(folder);
    const twin = scratchFolder();
    for (const name of readdirSync(folder)) linkSync(join(folder, name), join(twin, name));
    for (const either of [folder, twin]) expect(await round.tryIn(either)).toMatch('a hard link');
    removeFiles(twin, /./);
    expect(await round.tryIn(folder)).toEqual(noisy);
  });

  test('by a copy of a running helper, before or after that is recovered', async () => {
    const { folder, invitation } = await roomyHelper();
    const server = await startServer(folder);
    const round = await keptRound(server, invitation, kind);
    const copy = copyOfFolder(folder);
    const noisy = await round.release(server);
    expect(await round.tryIn(copy)).toMatch('is a copy');
    await command('recover', copy, '--no-later-runs');
    expect(await round.tryIn(copy)).toMatch(NOT_ITS_PLAN);
    expect(await round.release(server)).toEqual(noisy);
  });

  test('by a copy from before the first start, which serves plans of its own', async () => {
    const { folder, invitation } = await roomyHelper();
    const twin = await startServer(copyOfFolder(folder));
    const server = await startServer(folder);
    const round = await keptRound(server, invitation, kind);
    await round.release(server);
    await expect(round.release(twin)).rejects.toThrow(NOT_ITS_PLAN);
    const own = await keptRound(twin, invitation);
    expect((await own.release(twin)).length).toBeGreaterThan(0);
    await expect(own.release(server)).rejects.toThrow(NOT_ITS_PLAN);
  });
});

test('shares do not open once their plan is made to name another ledger', async () => {
  const { folder, invitation, round } = await afterRelease();
  await command('recover', folder, '--no-later-runs');
  const server = await startServer(folder);
  const { ledger } = await remoteHelper(server.url, invitation.secret).check({
    plan: round.plan,
    willNameLedger: true,
  });
  const renamed = { ...round.plan, helperLedger: ledger };
  expect(await round.send(server, renamed)).toEqual({ outcomes: ['refused'] });
  await expect(round.release(server, renamed)).rejects.toThrow('has 0 reports');
});

test('of two folders that share a marker by a hard link, one at most serves a plan that names no ledger', async () => {
  const { folder, invitation } = await roomyHelper();
  const twin = scratchFolder();
  for (const name of readdirSync(folder)) linkSync(join(folder, name), join(twin, name));
  const round = await keptRound(undefined, invitation, { named: false });
  expect([await round.tryIn(folder), await round.tryIn(twin)]).toEqual([
    expect.stringMatching(NOT_ITS_PLAN),
    expect.any(Float64Array),
  ]);
});

test('a release is on record when its reply arrives, so a kill at that moment hides no rollback', async () => {
  const { folder, invitation } = await roomyHelper();
  const server = await spawnServer(folder);
  const round = await keptRound(server, invitation);
  await round.send(server);
  await checkpoint(folder);
  const earlier = copyOfFolder(folder);
  await round.release(server);
  await server.stop('SIGKILL');
  await putBack(earlier, folder, DATABASE);
  expect(await round.tryIn(folder)).toMatch('earlier state');
});

test('a new database whose migration was cut short does not pass for one of an earlier release', async () => {
  const { folder, round } = await afterRelease({ named: false });
  removeFiles(folder, /^(hushrec\.db|ledger\.json)/);
  const database = new Libsql(join(folder, 'hushrec.db'));
  database.exec('create table helper_ledger (in_the_way integer)');
  expect(await round.tryIn(folder)).toMatch('Cannot open');
  database.exec('drop table helper_ledger');
  database.close();
  expect(await round.tryIn(folder)).toMatch(NOT_ITS_PLAN);
});

test('keys with no marker start with a warning, and a copied folder exits with the remedy', async () => {
  const { folder } = await roomyHelper();
  rmSync(join(folder, 'ledger.json'), { force: true });
  const server = await spawnServer(folder);
  expect(server.output()).toContain('may have been used with another database');
  await server.stop();
  const copy = copyOfFolder(folder);
  await expect(spawnServer(copy)).rejects.toThrow(new RegExp(`^error: .*hushrec recover ${copy}\n$`));
  expect((await spawnServer(folder)).output()).not.toContain('may have been used');
});

test("a helper whose database is replaced while it serves stops answering, and the leader's reports wait", async () => {
  const { folder, invitation } = await roomyHelper();
  const helper = await startServer(folder);
  const leader = await startServer(
    (
      await newFolder({
        ...LIVE,
        trust: 'split',
        helperUrl: helper.url,
        invitation,
        round: { minReports: 1, windowSeconds: 0 },
      })
    ).folder,
  );
  const [file, aside] = [join(folder, 'hushrec.db'), join(folder, 'aside')];
  renameSync(file, aside);
  writeFileSync(file, '');
  await leader.post(reviser(await leader.status())({ revision: 0 }));
  await eventually(async () => (({ notice, ledger }) => notice || ledger.length)(await leader.overview()));
  expect((await leader.overview()).notice).toContain('its log says why');
  expect((await fetch(`${helper.url}/readyz`)).status).toBe(503);
  renameSync(aside, file);
  await eventually(async () => (await leader.overview()).ledger[0]?.reports === 1);
});

describe('recovery', () => {
  test.each([
    ['live', true],
    ['scheduled', false],
  ])('a %s leader goes on by itself', (_, live) => expectLeaderToGoOn(live, (folder) => removeFiles(folder, DATABASE)));

  test('holds the scheduled budget for a period, and not live rounds', async () => {
    const { folder, earlier, invitation, round } = await afterRelease();
    await putBack(earlier, folder, DATABASE);
    expect(await command('recover', folder)).toContain('counts as spent for 30 days');
    const server = await startServer(folder);
    await expect(round.release(server)).rejects.toThrow(NOT_ITS_PLAN);
    await expect(keptRound(server, invitation)).rejects.toThrow('counts as spent');
    const live = await keptRound(server, invitation, { live: true });
    expect((await live.release(server)).length).toBeGreaterThan(0);
  });

  test('after a move keeps the charges, and charges the unfinished run in full', async () => {
    const moved = copyOfFolder((await afterRelease()).folder);
    await command('recover', moved, '--no-later-runs');
    expect(await (await startServer(moved)).overview()).toMatchObject({
      phase: 'abandoned',
      budget: { spent: expect.closeTo(4, 3) },
    });
  });

  test('does not let the ledger that it replaced come back', async () => {
    const { folder, earlier, round } = await afterRelease();
    await command('recover', folder);
    await putBack(earlier, folder, DATABASE);
    expect(await round.tryIn(folder)).toMatch('holds another ledger');
  });

  test("is refused for a leader's folder, and for a marker of a newer version", async () => {
    expect((await hushrecHere('recover', (await newFolder()).folder)).stderr).toContain("not a helper's folder");
    const { folder } = await roomyHelper();
    writeFileSync(join(folder, 'ledger.json'), '{"version": 2}');
    expect((await hushrecHere('recover', folder)).stderr).toContain('newer Hushrec');
  });
});

test('a leader whose helper is away names the ledger that it last heard of', async () => {
  const { folder, invitation } = await roomyHelper();
  const helper = await startServer(folder);
  const settings = { trust: 'split', helperUrl: helper.url, invitation, everyDays: 0, budget: { epsilon: 100 } };
  const leader = await startServer((await newFolder(settings)).folder);
  const { helperLedger } = (await leader.status()).plan;
  await helper.close();
  await leader.asAdmin('/v1/admin/runs/1/abandon', 'POST');
  await eventually(async () => (await leader.overview()).run === 2);
  expect([helperLedger, (await leader.status()).plan.helperLedger]).toEqual([expect.any(String), helperLedger]);
});
