import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { LONGEST_WAIT_MILLISECONDS } from '@hushrec/aggregator';
import { announce } from '@hushrec/aggregator/internal/store/models.js';
import { wrap } from '@hushrec/shared/internal/privacy/shares.js';
import { DAY_MILLISECONDS, FULL_WEIGHT, GRID_NORM, sumsIn } from '@hushrec/shared/privacy';
import { publishedBy } from './catalogue.js';
import { eventually, startServer } from './deployment.js';
import { answerOf, reviser } from './live-contract.js';
import { liveServer, reachRun, storeOf } from './live.js';
import { somePasses } from './sealing.js';

/** Closes the run's open window, as the server would if it had the weight. It is quiet after this long. */
export async function closeWindow({ windows, engine }, run: number, milliseconds = 0) {
  const { last } = await windows.of(run);
  if (last) await windows.close(last, engine.now() + milliseconds);
}

/** Makes the open round so old that any report ends it. */
export const ageRound = ({ engine }, run: number) =>
  engine.db.transaction().execute(async (db) => {
    const old = { opened_at: engine.now() - 50 * DAY_MILLISECONDS };
    await db.updateTable('runs').set(old).where('run', '=', run).where('phase', '=', 'open').execute();
    await announce(db);
  });

/** Ends a wait for quiet, or for late reports. */
export async function endWait({ engine: { db } }, run: number) {
  await db.updateTable('windows').set({ due_at: 0 }).where('run', '=', run).where('due_at', '>', 0).execute();
  await announce(db);
}

/** The ledger keeps only a round's latest noisy sum, so every one that is committed is copied. Gives what reads a run's. */
export async function recordReleases({ db, kind }) {
  const copy = 'insert into releases values (new.run, new.windows, new.noisy);';
  const when = 'for each row when (length(new.noisy) > 0)';
  for (const statement of kind === 'sqlite'
    ? [
        'create table releases (run integer, place integer, noisy blob)',
        ...['insert', 'update'].map(
          (event) => `create trigger on_${event} after ${event} on ledger ${when} begin ${copy} end`,
        ),
      ]
    : [
        'create table releases (run integer, place integer, noisy bytea)',
        `create function record() returns trigger language plpgsql as $$ begin ${copy} return null; end $$`,
        `create trigger record after insert or update on ledger ${when} execute function record()`,
      ])
    await sql.raw(statement).execute(db);
  return async (run: number) =>
    (await sql<any>`select noisy from releases where run = ${run} order by place`.execute(db)).rows.map(
      ({ noisy }) => new Float64Array(new Uint8Array(noisy).buffer),
    );
}

/** Each query's noisy sum in full reports. At these tests' epsilon, rounding takes the noise away. */
export const countsIn = ({ trust, rounds: [round] }, noisy: Float64Array) =>
  sumsIn(trust, round, noisy).map((sum) =>
    Array.from(sum, (cell) => Math.round(wrap(cell) / (round.proof ? FULL_WEIGHT : GRID_NORM)) + 0),
  );

/** What windows must do on both engines. `newDatabase` gives a PostgreSQL URL, or nothing for SQLite. */
export function windowContract(newDatabase: () => Promise<string | undefined>) {
  async function started(settings = {}) {
    const database = await newDatabase();
    const server = await liveServer({ database, epsilon: 1e6, round: { windowSeconds: 0 }, ...settings });
    const [status, store] = [await server.status(), await storeOf(server, database)];
    const send = (report: Uint8Array, account: string, to = server) => answerOf(to.post(report, server.token(account)));
    const releasesOf = await recordReleases(store.engine);
    function visitor(account: string, from = status) {
      const revise = reviser(from);
      return (row: number, revision = 0) => send(revise({ row, revision, weight: FULL_WEIGHT }), account);
    }
    /** The first items' counts in one release of the first round, and the first cell of a query that waits for the end. */
    async function released(window: number) {
      const counts = countsIn(status.plan, await eventually(async () => (await releasesOf(1))[window]));
      return [counts[0].slice(0, 4), counts[status.plan.windows.every.indexOf(0)][0]];
    }
    return { server, database, status, store, send, visitor, released };
  }

  test.each(['central', 'split'])(
    'under %s, each answer is released once, wherever its report moves',
    async (trust) => {
      const { server, status, store, visitor, released } = await started({ trust });
      const [ann, bob, cy, di, ed] = ['ann', 'bob', 'cy', 'di', 'ed'].map((account) => visitor(account));
      await Promise.all([ann(0), bob(0), cy(3)]);
      await closeWindow(store, 1, DAY_MILLISECONDS);
      expect([await bob(1, 1), await cy(2, LONGEST_WAIT_MILLISECONDS), await di(0)]).toEqual(Array(3).fill('accepted'));
      await somePasses();
      expect((await server.overview()).round).toMatchObject({ reports: 4, windows: { released: 0, weight: 2 } });
      await endWait(store, 1);
      expect(await released(0)).toEqual([[1, 0, 1, 0], 0]);
      expect([await ann(0), await ann(1, 1), await visitor('ann')(0)]).toEqual([
        'duplicate',
        'round-closed',
        'account-answered',
      ]);
      await eventually(async () => (await server.status()).sequence > status.sequence);
      expect((await server.status()).plan).toEqual(status.plan);

      // Its reports all move on, so this window is never released.
      await closeWindow(store, 1, DAY_MILLISECONDS);
      await Promise.all([bob(0, 2), di(3, 1)]);
      await endWait(store, 1);
      await eventually(async () => !(await store.windows.of(1)).closed);
      await ageRound(store, 1);
      // Of the four, only two answered that query, one of them in the first window.
      expect(await released(1)).toEqual([[1, 0, 0, 1], 2]);

      await reachRun(server, 2);
      expect([await ed(0), await ed(1, 1), await bob(1, 3)]).toEqual(['accepted', 'accepted', 'round-closed']);
      expect(await visitor('bob')(1)).toBe('account-answered');
      expect((await server.overview()).round).toMatchObject({ reports: 0, lateReports: 1 });
      await endWait(store, 1);
      expect(await released(2)).toEqual([[0, 1, 0, 0], 0]);
      expect(await visitor('flo')(0)).toBe('round-closed');
      for (const either of [server, server.helper ?? server])
        expect((await either.overview()).ledger).toMatchObject([
          { run: 1, reports: 5, runEpsilon: expect.closeTo(1e6, -5) },
        ]);
      for (const table of ['live_reports', 'tallies', 'outbox', 'sealing_keys', 'windows'] as const)
        await eventually(
          async () => !(await store.engine.db.selectFrom(table).select('run').where('run', '=', 1).executeTakeFirst()),
        );
    },
  );

  test('a window changes what devices are told, and earlier SDKs download only once the coefficients move', async () => {
    const { server, store, visitor } = await started();
    // In the next round, the site is so busy that the blend waits for several windows.
    await visitor('ann')(0);
    // Or it would seem so busy that hardly a report is asked for a gradient.
    await new Promise((resolve) => setTimeout(resolve, 600));
    await ageRound(store, 1);
    await reachRun(server, 2);
    const status = await server.status();
    const every = status.plan.windows.every[1];
    expect(every).toBeGreaterThan(1);
    for (let window = 1; window <= every; window++) {
      const before = (await publishedBy(server)).live!.popularity;
      await Promise.all(Array.from({ length: 8 }, (_, i) => visitor(`${window} ${i}`, status)(5)));
      await closeWindow(store, 2);
      await expect
        .poll(async () => (await publishedBy(server)).live!.popularity, { timeout: 20_000 })
        .not.toEqual(before);
      expect((await server.status()).model === status.model).toBe(window < every);
    }
    const metrics = await (await server.asAdmin('/metrics')).text();
    expect(metrics).toMatch(new RegExp(`hushrec_round_windows ${every}\\n[^]*hushrec_trending_share\\{item="sku-5"`));
  });

  test("a late report and one for the next round cannot both have an account's whole budget", async () => {
    const { server, database, status, store, send, visitor } = await started({ epsilon: 4 });
    const other = database ? await startServer(server.folder) : server;
    await visitor('ann')(0);
    await ageRound(store, 1);
    await Promise.all([reachRun(server, 2), reachRun(other, 2)]);
    const next = await server.status();
    for (let account = 0; account < 12; account++) {
      const [late, timely] = [status, next].map((from) => reviser(from)({ weight: FULL_WEIGHT }));
      const answers = await Promise.all([send(late, `${account}`), send(timely, `${account}`, other)]);
      expect(answers.sort()).toEqual(['accepted', 'account-spent']);
    }
  });
}
