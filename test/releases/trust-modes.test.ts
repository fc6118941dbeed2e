import { expect, test } from 'vitest';
import * as today from '@hushrec/client-sdk/internal';
import { eventually } from '../support/deployment.js';
import { liveServer, SHOP } from '../support/live.js';
import { buildRelease } from '../support/release.js';
import { deviceOf, releasedServer, reopenedOffline } from './sites.js';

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
