import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '@hushrec/aggregator';
import { eventually, startServer } from './deployment.js';
import { answerOf, reviser } from './live-contract.js';
import { liveServer, reachRun, storeOf } from './live.js';
import { HOUR, runningTime } from './sealing.js';

export const DAY = 24 * HOUR;
export const YEAR = 365 * DAY;

/** Gives what sets this process's calendar to so far from the true date. */
export function machineClock() {
  const real = Date.now;
  let offset = 0;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => real() + offset);
  onTestFinished(() => spy.mockRestore());
  return (to: number) => void (offset = to);
}

export const problemsAt = async (server) =>
  (await (await server.asAdmin('/v1/admin/health')).json()).problems
    .filter(({ kind }) => kind !== 'setup')
    .map(({ kind }) => kind);

/** What a live server must do on both engines. `newDatabase` gives a PostgreSQL URL, or nothing for SQLite. */
export function clockContract(newDatabase: () => Promise<string | undefined>) {
  const send = async (server, account: string, token = server.token(account)) =>
    answerOf(server.post(reviser(await server.status())({ weight: 4096 }), token));

  /** Ann has spent everything, and the second round is open. */
  async function afterAnn(trust = 'central') {
    const [set, pass, database] = [machineClock(), runningTime(), await newDatabase()];
    const server = await liveServer({ database, trust, round: { minReports: 1, windowSeconds: 0 } });
    await send(server, 'ann');
    await reachRun(server, 2);
    return { server, set, pass, database };
  }

  test.each([
    ['central', YEAR],
    ['split', -YEAR],
  ])('under %s, a step of %d ms and its correction refund nothing, and rounds go on', async (trust, step) => {
    const { server, set, pass } = await afterAnn(trust);
    // The app's backend has a clock of its own.
    const [ann, bob] = [server.token('ann'), server.token('bob')];
    set(step);
    await eventually(async () => (await problemsAt(server)).includes('clock-step'));
    expect([await send(server, 'ann', ann), await send(server, 'bob', bob)]).toEqual(['account-spent', 'accepted']);
    await reachRun(server, 3);
    for (const [offset, run] of [
      [step, 4],
      [0, 5],
    ]) {
      set(offset);
      pass(0.1);
      await eventually(async () => {
        pass(0.005);
        return Math.abs((await (await server.asAdmin('/v1/admin/health')).json()).now - Date.now()) < HOUR;
      });
      expect([await send(server, 'ann'), await send(server, `new ${run}`)]).toEqual(['account-spent', 'accepted']);
      await reachRun(server, run);
    }
    await server.asAdmin('/v1/admin/clock', 'POST');
    expect([await send(server, 'ann'), await send(server, 'bob')]).toEqual(['account-spent', 'account-spent']);
    expect(Math.abs((await server.status()).plan.createdAt - Date.now())).toBeLessThan(HOUR);
  });

  test.each([YEAR, -YEAR])('a step of %d ms across a restart refunds nothing until a period has run', async (step) => {
    const { server: first, set, pass } = await afterAnn();
    await first.close();
    set(step);
    const server = await startServer(first.folder);
    expect(await problemsAt(server)).toContain('clock-step');
    pass(29.9 * 24);
    expect([await send(server, 'ann'), await send(server, 'bob')]).toEqual(['account-spent', 'accepted']);
    await reachRun(server, 3);
    pass(0.2 * 24);
    expect([await send(server, 'bob'), await send(server, 'ann')]).toEqual(['account-spent', 'accepted']);
  });

  test('a confirmed outage counts for the charges from before it, and for no later ones', async () => {
    const { server: first, set } = await afterAnn();
    await first.close();
    set(100 * DAY);
    const server = await startServer(first.folder);
    await send(server, 'bob');
    await reachRun(server, 3);
    expect((await fetch(`${server.url}/v1/admin/clock`, { method: 'POST' })).status).toBe(401);
    expect((await server.overview()).notice).toMatch(/forward by (99|100) days/);
    expect(await (await server.asAdmin('/v1/admin/clock', 'POST')).json()).toMatchObject({ notice: null });
    expect([await send(server, 'bob'), await send(server, 'ann')]).toEqual(['account-spent', 'accepted']);
  });

  test('a round and charges that an earlier release dated a year ahead close and lapse in time', async () => {
    const { server: first, pass, database } = await afterAnn();
    await first.close();
    const { db } = (await storeOf(first, database)).engine;
    const ahead = Date.now() + YEAR;
    await db.updateTable('runs').set({ started_at: ahead, opened_at: ahead }).execute();
    await db.updateTable('charges').set({ charged_at: ahead }).execute();
    await db.updateTable('site').set({ clock: null }).execute();
    const server = await startServer(first.folder);
    expect(await problemsAt(server)).toContain('clock-step');
    expect([await send(server, 'ann'), await send(server, 'bob')]).toEqual(['account-spent', 'accepted']);
    await reachRun(server, 3);
    pass(31 * 24);
    expect(await send(server, 'ann')).toBe('accepted');
  });

  test("one replica's wrong clock moves nobody's time, and all replicas tell of it", async () => {
    const [set, pass] = [machineClock(), runningTime()];
    const database = await newDatabase();
    const server = await liveServer({ database });
    await server.close();
    const open = () => openStore(database ?? `${server.folder}/hushrec.db`, new Uint8Array(32));
    const [right, wrong] = [await open(), await open()];
    for (const store of [right, wrong]) onTestFinished(store.close);
    const began = right.clock.now();
    for (let turn = 0; turn < 12; turn++) {
      pass(0.005);
      set(turn * 0.005 * HOUR + YEAR);
      await wrong.clock.tend();
      set(turn * 0.005 * HOUR);
      await right.clock.tend();
    }
    for (const { clock } of [right, wrong]) {
      expect(Math.max(clock.date(), clock.ago(0), clock.confirmedDate()) - began).toBeLessThan(HOUR);
      expect(clock.noticed?.by).toBeGreaterThan(YEAR - HOUR);
    }
  });
}
