import { expect, test } from 'vitest';
import { epsilonSpent, roundEvents } from '@hushrec/shared/privacy';
import { decodeReport, planIdOf } from '@hushrec/shared/protocol';
import { newDevice, newServer, reachRound } from './support/deployment.js';
import { liveServer, reachRun, storeOf } from './support/live.js';

/** Visits that each begin with empty storage, in a live round of their own. Gives the cost of all that was sent. */
async function spentByWipedVisits(server, visits: number, options: object) {
  const events: any[] = [];
  for (let run = 1; run <= visits; run++) {
    await reachRun(server, run);
    const { plan } = await server.status();
    const { rec, posted } = await newDevice(server, { privacy: server.privacy, ...options });
    await rec.click('sku-1');
    expect((await rec.sync()).error).toBeUndefined();
    for (const report of posted)
      events.push(...roundEvents(plan.trust, plan.rounds[0], decodeReport(report).live!.weight));
    await server.asAdmin(`/v1/admin/runs/${run}/abandon`, 'POST');
  }
  return epsilonSpent(events, server.privacy.trust === 'local' ? 0 : 1e-5);
}

test.each(['central', 'split', 'local'])(
  'under %s, an account whose device is wiped before every visit sends no more than epsilon',
  async (trust) => {
    const server = await liveServer({ trust });
    const spent = await spentByWipedVisits(server, 4, { token: server.token('ann') });
    expect(spent).toBeGreaterThan(3.5);
    expect(spent).toBeLessThanOrEqual(4);
  },
);

test('under open enrolment nothing remembers a wiped device, so it spends again', async () => {
  const server = await liveServer({ enrolment: 'open' });
  expect(await spentByWipedVisits(server, 2, { token: undefined })).toBeGreaterThan(4);
});

test.each([
  ['central', 'tokens', [1, 0, 1]],
  ['local', 'tokens', [1, 0, 0]],
  ['central', 'open', [1, 1, 1]],
])('in a scheduled %s run with %s enrolment, wiped visits to rounds 0, 0 and 1 send %j', async (trust, way, sent) => {
  const settings = { trust, users: 1000, evaluate: true, ...(way === 'open' && { enrolment: way }) };
  const server = await newServer(settings);
  const visit = async () => {
    const { rec, posted, storage } = await newDevice(server, { privacy: { trust }, token: server.token('ann') });
    const ledger = JSON.parse(await storage.get('hushrec:default:ledger'));
    // A lot of 0 is in every round's cohort.
    ledger.value.lot = { planId: planIdOf((await server.status()).plan), value: 0 };
    await storage.set('hushrec:default:ledger', JSON.stringify(ledger));
    await rec.sync();
    return posted.length;
  };
  const early = [await visit(), await visit()];
  await (await storeOf(server)).runs.freeze({ run: 1, round: 0 });
  await reachRound(server, 1);
  expect([...early, await visit()]).toEqual(sent);
});
