import { randomBytes } from 'node:crypto';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { backUp, restore } from '@hushrec/aggregator';
import { encodePayload, Random } from '@hushrec/shared/privacy';
import { amendmentKeyBytes } from '@hushrec/shared/protocol';
import { LIES } from '@hushrec/shared/testing';
import { changeConfig, eventually, newDevice, scratchFolder, startServer } from './deployment.js';
import { publishedBy } from './catalogue.js';
import { liveServer, openCounts, rankedIds, reachRun, storeOf } from './live.js';
import { sealed } from './reports.js';

const random = new Random(randomBytes);

/** Gives what makes revisions of one live report that fills one row, as a device that need not be honest would. */
export function reviser(status) {
  const { plan } = status;
  const [reportId, ownKey] = [random.bytes(16), random.bytes(amendmentKeyBytes(plan.trust))];
  return ({ row = 0, weight = 2048, norm = weight, revision = 0, key = ownKey, lie }: any = {}) => {
    const one = { rows: Int32Array.of(row), values: Float64Array.of(1e9), direction: Float64Array.of(1) };
    const contributions = plan.rounds[0].queries.map(() => one);
    const payload = encodePayload(plan.trust, plan.rounds[0], contributions, reportId, random, norm);
    return sealed(status, { round: 0, reportId, live: { weight, revision } }, payload, { key, lie });
  };
}

export async function answerOf(response) {
  const { type, status } = await (await response).json();
  return type?.split(':').at(-1) ?? status;
}

/** What a live server must do on both engines. `newDatabase` gives a PostgreSQL URL, or nothing for SQLite. */
export function liveContract(newDatabase: () => Promise<string | undefined>) {
  async function started(settings = {}) {
    const database = await newDatabase();
    const server = await liveServer({ database, ...settings });
    const send = (report: Uint8Array, account = 'ann', to = server) => answerOf(to.post(report, server.token(account)));
    const allowance = async (account: string, from = server) =>
      (await fetch(`${from.url}/v1/budget`, { headers: { authorization: `Bearer ${server.token(account)}` } })).json();
    return { server, database, send, allowance, store: await storeOf(server, database) };
  }

  test('the sum holds the highest revision alone, in whatever order and to whichever replica they come', async () => {
    const { server, database, send, store } = await started();
    const other = database ? await startServer(server.folder) : server;
    const status = await server.status();
    const accounts = ['ann', 'bob', 'cy', 'di'];
    const answers = await Promise.all(
      accounts.flatMap((account) => {
        const revise = reviser(status);
        return [3, 0, 5, 1, 5, 4].map((revision, i) =>
          send(revise({ row: revision, revision }), account, i % 2 ? other : server),
        );
      }),
    );
    expect([...new Set(answers)].sort()).toEqual(['accepted', 'duplicate']);
    expect(Object.values(await openCounts(server, store))).toEqual([2]);
    expect((await server.overview()).round).toMatchObject({ reports: 4, weight: 2 });
  });

  test('a report beyond its weight, and a revision with another weight, key or account, change nothing', async () => {
    const { server, send, store } = await started();
    const revise = reviser(await server.status());
    expect(await send(revise({ norm: 2049 }))).toBe('out-of-bounds');
    expect(await send(revise({ weight: 4097, norm: 1 }))).toBe('out-of-bounds');
    expect(await send(revise())).toBe('accepted');
    const before = await openCounts(server, store);
    expect(await send(revise({ row: 1, revision: 1, weight: 3000 }))).toBe('bad-revision');
    expect(await send(revise({ row: 1, revision: 1, key: randomBytes(32) }))).toBe('bad-revision');
    expect(await send(revise({ row: 1, revision: 1 }), 'bob')).toBe('account-answered');
    expect(await send(reviser(await server.status())())).toBe('account-answered');
    expect(await openCounts(server, store)).toEqual(before);
  });

  test("an account's reports add up over rounds and a restore, and one that would pass epsilon is refused", async () => {
    const { server, send, allowance, store } = await started({ round: { minReports: 1, windowSeconds: 0 } });
    expect(await allowance('ann')).toEqual({ heaviest: 4096, reports: 0, answered: false });
    expect(await send(reviser(await server.status())({ weight: 4000 }))).toBe('accepted');
    await reachRun(server, 2);
    const left = Math.floor(Math.sqrt(4096 ** 2 - 4000 ** 2));
    expect(await allowance('ann')).toEqual({ heaviest: left, reports: 1, answered: false });
    expect(await send(reviser(await server.status())({ weight: left + 1 }))).toBe('account-spent');

    const backup = join(scratchFolder(), 'backup.db');
    await backUp(store.engine, backup);
    for (const [noLaterRuns, heaviest] of [
      [true, left],
      [false, 0],
    ] as const) {
      const database = await newDatabase();
      const folder = scratchFolder();
      cpSync(server.folder, folder, { recursive: true, filter: (path) => !/\.db/.test(path) });
      changeConfig(folder, { database });
      await restore(backup, (await storeOf({ folder }, database)).engine, noLaterRuns);
      const restored = await startServer(folder);
      await reachRun(restored, 3);
      expect(await allowance('ann', restored)).toMatchObject({ heaviest });
    }

    expect(await send(reviser(await server.status())({ weight: left }))).toBe('accepted');
    await expect.poll(async () => (await server.overview()).budget.spent, { timeout: 20_000 }).toBeCloseTo(4, 2);
    expect((await server.overview()).budget.spent).toBeLessThanOrEqual(4);
  });

  test.each(['central', 'split', 'local'])(
    'under %s trust, rounds follow each other as devices come',
    async (trust) => {
      const { server, store } = await started({ trust, round: { minReports: 2, windowSeconds: 0 } });
      for (let run = 1; run <= 2; run++) {
        for (let visitor = 0; visitor < 2; visitor++) {
          const { rec, posted } = await newDevice(server, { privacy: server.privacy });
          await rec.click('sku-1');
          expect(await rec.sync()).toMatchObject({ outcome: 'contributed' });
          if (visitor === 1) continue;
          await rec.click('sku-2');
          expect((await rec.sync()).outcome).toBe(trust === 'local' ? 'already-answered' : 'contributed');
          expect(new Set(posted.map(({ length }) => length)).size).toBe(1);
          expect((await rec.exportData()).sent).toMatchObject([{ delivered: true, bytes: posted[0].length }]);
        }
        await reachRun(server, run + 1);
      }
      const { ledger, runs } = await server.overview();
      expect(ledger).toMatchObject([{ reports: 2 }, { reports: 2 }]);
      expect(runs.map(({ phase }) => phase)).toEqual(['open', 'finished', 'finished']);
      expect([await store.outbox.count(), await store.liveReports.totals(2)]).toEqual([0, { reports: 0, weight: 0 }]);
      const { rounds } = await (await server.asAdmin('/v1/admin/health')).json();
      expect(rounds).toMatchObject([1, 2].map((run) => ({ run, reports: 2, quality: { metric: 'hitRate' } })));
    },
  );

  test('under split, reports that fail their proof are dropped, and count neither towards closing nor in the sum', async () => {
    const lies = Object.keys(LIES);
    const { server, send } = await started({
      trust: 'split',
      epsilon: 1e6,
      round: { minReports: lies.length + 1, windowSeconds: 0 },
    });
    const status = await server.status();
    const rows = await rankedIds(server);
    const [early, liar] = [reviser(status), reviser(status)];
    const first = early({ row: 1, weight: 4096, revision: 1 });
    await send(early({ row: 0, weight: 4096 }));
    await send(first);
    // A good report does not vouch for its revision.
    await send(liar(), lies[0]);
    await send(liar({ lie: lies[0], revision: 1 }), lies[0]);
    for (const lie of lies.slice(1)) expect(await send(reviser(status)({ lie }), lie)).toBe('accepted');
    await eventually(async () => (await server.overview()).refusals.length > 0);
    expect(await server.overview()).toMatchObject({
      run: 1,
      phase: 'open',
      round: { reports: 1, weight: 1 },
      refusals: [{ cause: 'invalid-proof', count: lies.length }],
    });
    await eventually(async () => (await server.helper.overview()).refusals.length > 0);
    expect((await server.helper.overview()).refusals).toMatchObject([{ cause: 'invalid-proof' }]);
    expect([await send(first), await send(early({ weight: 4096, revision: 2 }))]).toEqual([
      'duplicate',
      'round-closed',
    ]);
    expect([await send(liar({ revision: 2 }), lies[0]), await send(reviser(status)(), lies[0])]).toEqual([
      'round-closed',
      'account-answered',
    ]);

    for (const account of lies.keys()) await send(reviser(status)({ row: 2, weight: 4096 }), `honest ${account}`);
    await reachRun(server, 2);
    const [leader, helper] = await Promise.all([server, server.helper!].map((either) => either.overview()));
    expect([leader.ledger, helper.ledger, leader.runs[1].phase]).toMatchObject([
      ...Array(2).fill([{ reports: lies.length + 1 }]),
      'finished',
    ]);
    // Every lie, and the first revision, is about the first item. Nobody speaks of the fourth.
    const { catalogue, live } = await publishedBy(server);
    const [lied, once, often, never] = rows.map((item) => live!.popularity.logs[0][catalogue.numberOf(item)]);
    expect(Math.abs(lied - never)).toBeLessThan((once - never) / 10);
    expect(often).toBeGreaterThan(once);
  });

  test('the health shows the open round, the latest report, and the refusals of all replicas by the hour', async () => {
    const { server, database, send } = await started();
    const health = async () => (await server.asAdmin('/v1/admin/health')).json();
    const before = Date.now();
    await send(reviser(await server.status())());
    for (const to of [server, database ? await startServer(server.folder) : server])
      await send(Uint8Array.of(1), 'ann', to);
    const counts = async () => (await health()).refusals.reduce((sum, { count }) => sum + count, 0);
    await expect.poll(counts, { timeout: 20_000 }).toBe(2);
    const { open, lastReportAt, refusals, problems } = await health();
    expect([open, refusals[0], problems]).toMatchObject([{ reports: 1, weight: 0.5 }, { cause: 'malformed' }, []]);
    expect(lastReportAt).toBeGreaterThanOrEqual(before);
    expect((await fetch(`${server.url}/v1/admin/health`)).status).toBe(401);
  });
}
