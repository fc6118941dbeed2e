import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { firstLivePlan } from '@hushrec/aggregator/internal/rounds/publishing.js';
import { addToRoll } from '@hushrec/aggregator/internal/split/api.js';
import { remoteHelper } from '@hushrec/aggregator/server';
import { toHex } from '@hushrec/shared/encoding';
import { decodeReport, decodeShares, makePlan } from '@hushrec/shared/protocol';
import { hushrecHere } from './command.js';
import { eventually, ITEMS, newFolder, newHelperFolder, reachRound, scratchFolder, startServer } from './deployment.js';
import { reviser } from './live-contract.js';
import { LIVE, reachRun } from './live.js';
import { reportFor } from './reports.js';

export const roomyHelper = (overrides = {}) =>
  newHelperFolder({ minReports: 1, budget: { epsilon: 100 }, ...overrides });

export function copyOfFolder(folder: string, to = scratchFolder()) {
  cpSync(folder, to, { recursive: true, preserveTimestamps: true });
  return to;
}

export function removeFiles(folder: string, pattern: RegExp) {
  for (const name of readdirSync(folder)) if (pattern.test(name)) rmSync(join(folder, name));
}

export async function command(...args: string[]) {
  const { code, stdout, stderr } = await hushrecHere(...args);
  expect(code, stderr).toBe(0);
  return stdout;
}

/** A round with one report, in the hands of a leader who keeps it and asks any helper to release it. */
export async function keptRound(server, invitation, { live = false, named = true } = {}) {
  const settings = { ...LIVE, recipe: 'auto', trust: 'split', epsilon: 4, delta: 1e-5 } as any;
  const seed = String(Math.random());
  const draft = live ? firstLivePlan(settings, ITEMS) : makePlan({ ...settings, users: 10 }, ITEMS, seed);
  const plan = { ...draft, seed, createdAt: Date.now() };
  const apiOf = ({ url }) => remoteHelper(url, invitation.secret);
  const { ledger } = named ? await apiOf(server).check({ plan, willNameLedger: true }) : { ledger: undefined };
  if (ledger) plan.helperLedger = ledger;
  const status = { plan, round: { index: 0 }, sealingKey: invitation.helperKeys[0], ...invitation };
  const part = decodeShares(live ? reviser(status)({ revision: 0 }) : reportFor(status)).leader.context;
  const roll = new Float64Array(5);
  addToRoll(toHex(decodeReport(part).reportId), roll);

  const send = (to, as = plan) =>
    apiOf(to).shares({ plan: as, round: 0, parts: [Buffer.from(part).toString('base64')] });
  async function release(by, as = plan) {
    await send(by, as).catch(() => {});
    const closing = live ? ({ window: 0, stage: 'within' } as const) : undefined;
    return (await apiOf(by).release({ plan: as, round: 0, reports: 1, roll, closing })).noisy;
  }
  /** The noisy sum, or else why the helper in this folder does not start or does not give one. */
  async function tryIn(folder: string) {
    let started;
    try {
      return await release((started = await startServer(folder)));
    } catch (error) {
      return (error as Error).message;
    } finally {
      await started?.close();
    }
  }
  return { plan, send, release, tryIn };
}

/** A real leader has an open round when its helper loses everything. `lose` is given the helper's folder. */
export async function expectLeaderToGoOn(live: boolean, lose: (folder: string) => unknown, database?: string) {
  const { folder, invitation } = await roomyHelper({ database });
  const helper = await startServer(folder);
  const settings = live
    ? { ...LIVE, round: { minReports: 1, windowSeconds: 0 } }
    : { users: 1, everyDays: 0, budget: { epsilon: 100 } };
  const leader = await startServer(
    (await newFolder({ trust: 'split', helperUrl: helper.url, invitation, ...settings })).folder,
  );
  async function report() {
    const status = await leader.status();
    expect((await leader.post(live ? reviser(status)({ revision: 0 }) : reportFor(status))).status).toBe(202);
    return status.plan.helperLedger;
  }
  await reachRound(leader, 0);
  await helper.close();
  const before = await report();
  await lose(folder);
  await expect(startServer(folder)).rejects.toThrow(`hushrec recover ${folder}`);
  await command('recover', folder, ...(live ? [] : ['--no-later-runs']));
  await startServer(folder, Number(new URL(helper.url).port));
  await reachRun(leader, 2);
  const after = await report();
  await eventually(async () => (await leader.overview()).ledger.length > 0);
  const { runs, ledger } = await leader.overview();
  expect(runs.at(-1)).toMatchObject({ run: 1, phase: 'abandoned', note: expect.stringContaining('another ledger') });
  expect(ledger).toMatchObject([{ run: 2, reports: 1 }]);
  expect(new Set([before, after, undefined]).size).toBe(3);
}
