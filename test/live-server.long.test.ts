import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { writeCatalogue } from '@hushrec/aggregator';
import { isLiveRoundDue } from '@hushrec/aggregator/internal/rounds/live/closing-rule.js';
import { published } from './support/catalogue.js';
import { hushrecHere } from './support/command.js';
import {
  changeConfig,
  eventually,
  newDevice,
  newFolder,
  reachRound,
  scratchFolder,
  startServer,
} from './support/deployment.js';
import { answerOf, liveContract, reviser } from './support/live-contract.js';
import { LIVE, liveServer, rankedIds, reachRun, SHOP } from './support/live.js';
import { reportFor } from './support/reports.js';
import { passingDays } from './support/sealing.js';

const DAY = 86_400_000;
const EAGER = { round: { minReports: 1, windowSeconds: 0 } };
afterEach(() => void vi.useRealTimers());

liveContract(async () => undefined);

test('init without --users makes a live deployment, whose first visitor gets a list from titles and tags', async () => {
  const [items, folder] = [join(scratchFolder(), 'items.json'), scratchFolder()];
  writeFileSync(items, JSON.stringify(SHOP));
  const flags = ['--items', items, '--feedback', 'clicks', '--trust', 'central', '--epsilon', '4'];
  expect((await hushrecHere('init', folder, ...flags, '--recipe', 'dp-als')).stderr).toContain('or give --users');
  expect((await hushrecHere('init', folder, ...flags)).stdout).toContain('is live');
  vi.stubEnv('HUSHREC_LOG_LEVEL', 'silent');
  const server = await startServer(folder).finally(vi.unstubAllEnvs);
  const { rec } = await newDevice(server);
  await rec.sync();
  await rec.click('sku-2');
  expect(rec.recommend({ count: 1 })).toMatchObject([{ item: 'sku-3', fallback: false }]);
  expect([rec.getSnapshot().hasModel, (await server.overview()).ledger]).toEqual([true, []]);
});

test.each([
  ['too little weight', 199, 13, false],
  ['enough weight', 200, 1, true],
  ['enough weight, too soon', 200, 0.5, false],
  ['twice the weight in half a day', 400, 0.5, true],
  ['any weight within the window', 1e4, 0.04, false],
  ['one report in the first fortnight', 0.1, 14, true, 1],
  ['one report in a later fortnight', 0.1, 14, false],
  ['half the weight in a fortnight', 100, 14, true],
  ['one report in six weeks', 0.1, 42, true],
  ['no report ever', 0, 1000, false],
])('whether a round closes on %s', (_, weight, days, isDue, run = 3) => {
  const totals = { weight, reports: Math.ceil(weight) };
  expect(isLiveRoundDue({ run, plan: { enough: 200 } as any }, { windowSeconds: 3600 }, totals, days * DAY)).toBe(
    isDue,
  );
});

test('items join and leave within a round and between rounds, and what was learned stays', async () => {
  const server = await liveServer({ epsilon: 200, round: { minReports: 8, windowSeconds: 0 } });
  const visitor = async (item?: string) => {
    const { rec } = await newDevice(server, { privacy: server.privacy });
    if (item) await rec.click(item);
    else await rec.setConsent(false);
    expect((await rec.sync()).error).toBeUndefined();
    return rec.recommend().map((result) => result.item);
  };
  for (let i = 0; i < 7; i++) await visitor('sku-4');
  await writeCatalogue(server.folder, [...SHOP.slice(1), { id: 'new', title: 'Kite' }]);
  await eventually(async () => (await rankedIds(server)).includes('new'));
  expect((await visitor()).sort()).toEqual(['new', 'sku-1', 'sku-2', 'sku-3', 'sku-4', 'sku-5']);
  await visitor('sku-4');
  await reachRun(server, 2);
  expect(await rankedIds(server)).not.toContain('sku-0');
  expect((await visitor())[0]).toBe('sku-4');

  await server.asAdmin('/v1/admin/runs/2/abandon', 'POST');
  await reachRun(server, 3);
  expect((await visitor())[0]).toBe('sku-4');
});

test('a catalogue that cannot be served is reported, and the last good one stays', async () => {
  const server = await liveServer(EAGER);
  writeFileSync(join(server.folder, 'catalogue.json'), '{');
  await server.post(reviser(await server.status())());
  await reachRun(server, 2);
  await expect.poll(async () => (await server.overview()).notice, { timeout: 20_000 }).toContain('not valid JSON');
  expect((await published(server)).map(({ title }) => title).sort()).toEqual(SHOP.map(({ title }) => title).sort());
});

test('a scheduled report is refused in a live round, and so is a second local answer', async () => {
  const server = await liveServer({ trust: 'local' });
  const status = await server.status();
  expect(await answerOf(server.post(reportFor(status)))).toBe('out-of-bounds');
  const [revise, token] = [reviser(status), server.token()];
  expect(await answerOf(server.post(revise({ weight: 2048 }), token))).toBe('out-of-bounds');
  expect(await answerOf(server.post(revise({ weight: 4096 }), token))).toBe('accepted');
  expect(await answerOf(server.post(revise({ weight: 4096, revision: 1 }), token))).toBe('out-of-bounds');
});

test('under split without proofs, one bad device costs its round, and the next one opens', async () => {
  const server = await liveServer({ trust: 'split', proofs: false, epsilon: 1e5, ...EAGER });
  await server.post(reviser(await server.status())({ weight: 1, norm: 4096 }));
  await reachRun(server, 2);
  expect((await server.overview()).runs).toMatchObject([{ phase: 'open' }, { phase: 'failed' }]);
  expect(await (await server.asAdmin('/metrics')).text()).toContain('hushrec_run_failed 1');
});

test.each(['accounts', 'devices'])('going live keeps the model, and charges carry over to %s', async (carryOver) => {
  const { folder } = await newFolder({ ...LIVE, users: 2, epsilon: 300 }, SHOP);
  const privacy = { maxEpsilon: 300 };
  const before = await startServer(folder);
  const devices = await Promise.all([0, 1].map(() => newDevice(before, { privacy })));
  for (const { rec } of devices) await rec.click('sku-4');
  for (let round = 0; round < (await before.status()).plan.rounds.length; round++) {
    await reachRound(before, round);
    for (const { rec } of devices) await rec.sync();
  }
  await reachRound(before);
  await before.close();

  expect((await hushrecHere('live', folder, '--carry-over', carryOver)).stdout).toContain(
    'removed from the config: users',
  );
  expect(JSON.parse(readFileSync(join(folder, 'hushrec.json'), 'utf8'))).not.toHaveProperty('users');
  const server = await startServer(folder);
  await reachRun(server, 2);
  const spent = await newDevice(server, { privacy, storage: devices[0].storage });
  expect([(await spent.rec.sync()).outcome, spent.posted]).toEqual(['not-asked', []]);
  const { rec } = await newDevice(server, { privacy });
  expect((await rec.sync()).outcome).toBe(carryOver === 'devices' ? 'contributed' : 'not-asked');
  expect(rec.recommend()[0]).toMatchObject({ item: 'sku-4', fallback: false });
  expect(/against every account/.test((await server.overview()).notice)).toBe(carryOver === 'accounts');

  passingDays()(31);
  const later = await newDevice(server, { privacy, storage: devices[1].storage });
  // The open round may be closing, since it is a month old now.
  await expect.poll(async () => (await later.rec.sync()).outcome, { timeout: 20_000 }).toBe('contributed');
});

test('going live in the middle of a run ends it, and its released rounds stay charged', async () => {
  const { folder } = await newFolder({ users: 1000, ...EAGER });
  const before = await startServer(folder);
  await before.post(reportFor(await before.status()));
  await reachRound(before, 1);
  await before.close();
  await hushrecHere('live', folder);
  const server = await startServer(folder);
  await reachRun(server, 2);
  const { runs, budget } = await server.overview();
  expect(runs).toMatchObject([{ live: true }, { phase: 'abandoned' }]);
  expect(budget.spent).toBeGreaterThan(0.1);
  const { rec } = await newDevice(server);
  expect((await rec.sync()).outcome).toBe('contributed');
  await expect.poll(async () => (await server.overview()).budget.spent, { timeout: 20_000 }).toBeGreaterThan(3.5);
  expect((await server.overview()).budget.spent).toBeLessThanOrEqual(4);
});

test.each([0, 1])(
  'a round with %i reports ends when the settings change, and stays when they do not',
  async (reports) => {
    const first = await liveServer();
    if (reports > 0) await first.post(reviser(await first.status())());
    await first.close();
    const same = await startServer(first.folder);
    expect((await (await newDevice(same, { privacy: { trust: 'local' } })).rec.sync()).error?.code).toBe(
      'weaker-trust',
    );
    await same.close();
    changeConfig(first.folder, { trust: 'local' });
    const server = await startServer(first.folder);
    await reachRun(server, 2);
    expect(await server.overview()).toMatchObject({
      trust: 'local',
      runs: [{}, { phase: reports ? 'finished' : 'abandoned' }],
    });
  },
);

test("under split, a revision needs its report's key", async () => {
  const server = await liveServer({ trust: 'split', enrolment: 'open' });
  const revise = reviser(await server.status());
  expect(await answerOf(server.post(revise()))).toBe('accepted');
  expect(await answerOf(server.post(revise({ revision: 1, key: new Uint8Array(32) })))).toBe('bad-revision');
  expect(await answerOf(server.post(revise({ revision: 1 })))).toBe('accepted');
  expect((await server.overview()).budget.perReport).toBe(true);
});

test('a split round whose helper is gone ends when the deployment leaves split', async () => {
  const first = await liveServer({ trust: 'split' });
  await first.post(reviser(await first.status())());
  await Promise.all([first.close(), first.helper!.close()]);
  changeConfig(first.folder, { trust: 'central', helperUrl: undefined });
  const server = await startServer(first.folder);
  await reachRun(server, 2);
  expect(await server.overview()).toMatchObject({ trust: 'central', runs: [{}, { phase: 'abandoned' }] });
});
