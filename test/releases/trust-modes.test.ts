import { expect, test } from 'vitest';
import * as today from '@hushrec/client-sdk/internal';
import { localSumsIn } from '@hushrec/shared/internal/privacy/tally.js';
import { sumsIn, totalOf } from '@hushrec/shared/privacy';
import { statusOf } from '../support/catalogue.js';
import { eventually } from '../support/deployment.js';
import { liveServer, reachRun, SHOP, storeOf } from '../support/live.js';
import { buildRelease } from '../support/release.js';
import { deviceOf, openSums, releasedServer, reopenedOffline, reportClicks } from './sites.js';

const RELEASES = { '56c83cd': await buildRelease('56c83cd'), d7e0b32: await buildRelease('d7e0b32') };
const KINDS = [
  ['56c83cd', 'scheduled'],
  ['d7e0b32', 'scheduled'],
  ['d7e0b32', 'live'],
];
const inModes = (...trusts: string[]) => KINDS.flatMap((kind) => trusts.map((trust) => [...kind, trust]));
/** Under `local` each device answers one query by lot, and popularity needs two answers. */
const reportsFor = (trust: string) => (trust === 'local' ? 12 : 3);

const settingsOf = (kind: string, trust: string) => ({
  trust,
  epsilon: 300,
  users: kind === 'live' ? undefined : reportsFor(trust),
  round: { minReports: reportsFor(trust), windowSeconds: 0 },
});

/** Devices of `sdk` all click one item, until a live round or a scheduled run has ended. Then every SDK must put it first. */
async function expectLearning(server, sdk, earlierSdk) {
  const isLive = (await server.status()).plan.rounds[0].step === 'live';
  const hasEnded = async () => {
    const { run, phase } = await server.overview();
    return isLive ? run > 1 : phase === 'finished';
  };
  const visit = async () => {
    const rec = await deviceOf(sdk, server);
    await rec.click('sku-4');
    return rec.sync();
  };
  await eventually(async () => {
    await Promise.all(Array.from({ length: reportsFor(server.privacy.trust) }, visit));
    return hasEnded();
  });
  await eventually(async () => !isLive || (await server.status()).round);

  for (const kind of [earlierSdk, today]) {
    const newcomer = await deviceOf(kind, server);
    await newcomer.setConsent(false);
    await newcomer.sync();
    for (const rec of [newcomer, await reopenedOffline(server, newcomer)])
      expect(rec.recommend()[0]).toMatchObject({ item: 'sku-4', fallback: false });
  }
}

test.each(inModes('central', 'split', 'local'))(
  "%s's SDK teaches today's %s server under %s, and recommends from it",
  async (release, kind, trust) => {
    const server = await liveServer({ ...settingsOf(kind, trust), proofs: kind === 'live' && trust === 'split' });
    await expectLearning(server, RELEASES[release].sdk, RELEASES[release].sdk);
  },
);

// first-release.test.ts and same-answers.test.ts have `central`.
test.each(inModes('split', 'local'))(
  "today's SDK teaches %s's %s server under %s, and recommends from it",
  async (release, kind, trust) => {
    const { bin, sdk } = RELEASES[release];
    await expectLearning(await releasedServer(bin, settingsOf(kind, trust), SHOP), today, sdk);
  },
);

test("under local, d7e0b32's long reports and today's hashed ones count in the same round", async () => {
  const server = await liveServer({ trust: 'local', round: { minReports: 17, windowSeconds: 0 } });
  const visits = (sdk, length) => Promise.all(Array.from({ length }, () => reportClicks(sdk, server, 'sku-4')));
  // The first round shows that visits are short.
  expect((await server.status()).plan.rounds[0].queries[0].hashing).toBeUndefined();
  await visits(today, 17);
  await reachRun(server, 2);
  const sizes = new Set<number>();
  for (const sdk of [RELEASES.d7e0b32.sdk, today]) {
    for (const rec of await visits(sdk, 8)) sizes.add((await rec.exportData()).sent[0].bytes);
  }
  const [round] = (await server.status()).plan.rounds;
  const [popularity, blend] = round.queries;
  expect([...sizes]).toEqual([110 + popularity.rows, 110 + blend.rows]);

  const { tally } = totalOf('local', round, await (await storeOf(server)).sums.shards({ run: 2, round: 0 }));
  const { plain, hashed } = localSumsIn(popularity, sumsIn('local', round, tally)[0]);
  expect(tally.slice(-round.queries.length).reduce((a, b) => a + b)).toBe(16);
  expect([plain.some(Boolean), hashed.at(-1)! > 0]).toEqual([true, true]);
});

test.each(['central', 'split'])("under %s, d7e0b32's SDK counts in a round that asks for pairs", async (trust) => {
  const server = await liveServer({ trust, round: {} });
  const { manifests, model } = await statusOf(server);
  expect(manifests[model].live.queries).toEqual(['popularity', 'blend', 'pairs', 'quality']);
  await reportClicks(RELEASES.d7e0b32.sdk, server, 'sku-4', 'sku-1');
  await eventually(async () => (await server.overview()).round.reports === 1);
  if (trust === 'split') return;
  const store = await storeOf(server);
  const cellsUsed = async () => (await openSums(server, store)).map((sum) => sum.filter(Boolean).length);
  expect(await cellsUsed()).toMatchObject({ 0: 2, 2: 0 });
  await reportClicks(today, server, 'sku-4', 'sku-1');
  expect(await cellsUsed()).toMatchObject({ 0: 2, 2: 1 });
});
