import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { FULL_WEIGHT } from '@hushrec/shared/privacy';
import { planIdOf } from '@hushrec/shared/protocol';
import { bucketFolder } from './buckets.js';
import { eventually, newHelperFolder } from './deployment.js';
import { answerOf, reviser } from './live-contract.js';
import { LIVE, storeOf } from './live.js';
import { spawnServer } from './processes.js';
import { ageRound, closeWindow, countsIn, endWait, recordReleases } from './window-contract.js';

// As in buckets.ts, every report owns one bucket, but here that is added up over all of its round's releases.

const [BATCH, BATCHES] = [4, 4];
/** One for each batch of a round. */
const KILLS = Number(process.env.KILLS ?? BATCHES);

/** Kills a leader's replicas, or its helper, while reports arrive, move and come late. */
export async function expectWindowsToSurviveKills(trust: string, database?: string, helperDatabase?: string) {
  const roomy = { epsilon: 1e6, minReports: 1, limits: { requestsPerMinute: 1e9 }, database: helperDatabase };
  const helping = trust === 'split' ? await newHelperFolder(roomy) : undefined;
  const helpers = helping ? [await spawnServer(helping.folder)] : [];
  const split = helping && { proofs: true, helperUrl: helpers[0].url, invitation: helping.invitation };
  const { folder } = await bucketFolder({ ...LIVE, trust, database, round: { windowSeconds: 0 }, ...split });
  const store = await storeOf({ folder }, database);
  const releasesOf = await recordReleases(store.engine);
  const replicas = database && !helping ? 2 : 1;
  const servers = [...(await Promise.all(Array.from({ length: replicas }, () => spawnServer(folder)))), ...helpers];
  const leader = () => servers[Math.floor(Math.random() * replicas)];

  let kills = 0;
  /** Soon after a window has come due, so that some kills fall within its release. */
  async function kill() {
    if (kills >= KILLS) return;
    const victim = kills++ % servers.length;
    await sleep(Math.random() * 400);
    await servers[victim].stop('SIGKILL');
    servers[victim] = await spawnServer(servers[victim].folder, servers[victim].port);
  }
  const deliver = (report: Uint8Array, token: string) =>
    eventually(() =>
      answerOf(leader().post(report, token)).then(
        (answer) => answer !== 'unavailable' && answer,
        () => false,
      ),
    );

  const plans: any[] = [];
  for (let run = 1; kills < KILLS; run++) {
    const status = await eventually(async () => {
      const now = await leader().status();
      return now.round && (await store.runs.numberOf(planIdOf(now.plan))) === run && now;
    });
    plans.push(status.plan);
    const visitors: ((revision: number) => Promise<string>)[] = [];
    for (let batch = 0; batch < BATCHES; batch++) {
      const fresh = Array.from({ length: BATCH }, (_, i) => {
        const [revise, token, row] = [reviser(status), leader().token(), batch * BATCH + i];
        return (revision: number) => deliver(revise({ row, revision, weight: FULL_WEIGHT }), token);
      });
      // The last batch comes after the round's end.
      for (const answer of await Promise.all(fresh.map((send) => send(0))))
        expect(answer).toMatch(/accepted|duplicate/);
      visitors.push(...fresh);
      if (batch < BATCHES - 2) await closeWindow(store, run, 100);
      else await (batch < BATCHES - 1 ? ageRound : endWait)(store, run);
      const revisions = visitors
        .filter((_, i) => (i + batch) % 2)
        .map((send) => sleep(Math.random() * 200).then(() => send(batch + 1)));
      await Promise.all([kill(), ...revisions]);
      await eventually(async () => {
        const { last, closed, closing } = await store.windows.of(run);
        return batch < BATCHES - 2 ? !closed : batch < BATCHES - 1 ? closing.stage === 'late' && last : !last;
      });
    }
  }

  for (const [index, plan] of plans.entries()) {
    const sums = (await releasesOf(index + 1)).map((noisy) => countsIn(plan, noisy)[0]);
    expect(sums.length).toBeGreaterThan(2);
    const buckets = Array.from({ length: 60 }, (_, bucket) => sums.reduce((sum, counts) => sum + counts[bucket], 0));
    expect(buckets).toEqual(buckets.map((_, bucket) => Number(bucket < BATCH * BATCHES)));
  }
  expect((await store.ledger.entries()).map(({ reports }) => reports)).toEqual(plans.map(() => BATCH * BATCHES));
}
