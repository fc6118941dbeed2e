import { expect, test } from 'vitest';
import { draftReport } from '@hushrec/client-sdk/internal';
import { dot } from '@hushrec/shared/math';
import { decodeModel } from '@hushrec/shared/parameters';
import { checkPayload, DIRECTION_NORM, emptyTally, GRID_NORM, sumsIn } from '@hushrec/shared/privacy';
import { LIES, seededRandom } from '@hushrec/shared/testing';
import { eventReader } from '@hushrec/simulator';
import { evaluate } from '@hushrec/simulator/internal/metrics/evaluate.js';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { newFolder, newHelperFolder, reachRound, startServer } from './support/deployment.js';
import { modelOf, storeOf } from './support/live.js';
import { reportFor, sealed } from './support/reports.js';

const [HONEST, DISHONEST] = [99, 1];
/** So large that the noise, which is √2 times greater under split, does not hide what the devices do. */
const EPSILON = 1e5;
const dataset = syntheticDataset({ users: HONEST, items: 40, meanEvents: 12, feedback: 'ratings', seed: 1 });

/** A whole run, in every round of which 1% of the devices lie, each time in another way. */
async function runWithLies(trust: string, proofs?: boolean) {
  const limits = { requestsPerMinute: 1e9 };
  const helping = trust === 'split' ? await newHelperFolder({ epsilon: EPSILON, limits }) : undefined;
  const helperUrl = helping && (await startServer(helping.folder)).url;
  const users = HONEST + (trust === 'split' && !proofs ? DISHONEST : 0);
  const settings = { trust, proofs, users, epsilon: EPSILON, limits, helperUrl, invitation: helping?.invitation };
  const server = await startServer(
    (
      await newFolder(
        settings,
        dataset.catalogue.map(({ id }) => ({ id })),
      )
    ).folder,
  );
  const { plan } = await server.status();
  const [lies, random] = [Object.keys(LIES), seededRandom('devices')];
  const plainSums: Float64Array[] = [];
  for (const [round, terms] of plan.rounds.entries()) {
    await expect
      .poll(
        async () =>
          ((now) => now.phase === 'failed' || (now.phase === 'open' && now.round.index === round))(
            await server.overview(),
          ),
        { timeout: 60_000 },
      )
      .toBe(true);
    const status = await server.status();
    if (!status.round) break;
    const model = decodeModel(
      new Uint8Array(await (await fetch(`${server.url}/v1/models/${status.round.model}`)).arrayBuffer()),
    );
    for (let liar = 0; liar < DISHONEST; liar++)
      await server.post(reportFor(status, 0, (payload) => payload.fill(127), lies[(2 * round + liar) % lies.length]));
    const eventsOf = eventReader(dataset, model);
    plainSums.push(emptyTally('central', terms));
    const reports = dataset.userIds.map((_, user) => {
      const { reportId, payload } = draftReport(plan, round, model, eventsOf(user), random);
      checkPayload('central', terms, payload, reportId)!(plainSums[round]);
      return sealed(status, { round, reportId }, payload);
    });
    await Promise.all(reports.map((report) => server.post(report)));
  }
  await reachRound(server);
  return { server, plan, plainSums, rmse: evaluate(dataset, await modelOf(server)).metrics.rmse! };
}

test('with 1% of devices lying, proofs give the model of central, and the sums of a simulation without them', async () => {
  const central = await runWithLies('central');
  const { server, plan, plainSums, rmse } = await runWithLies('split', true);
  expect(rmse).toBeLessThan(central.rmse + 0.003);
  const { phase, ledger, refusals } = await server.overview();
  expect([phase, ledger, refusals]).toMatchObject([
    'finished',
    plan.rounds.map(() => ({ reports: HONEST })),
    [{ cause: 'invalid-proof', count: DISHONEST * plan.rounds.length }],
  ]);

  const store = await storeOf(server);
  for (const [round, terms] of plan.rounds.entries()) {
    const proven = sumsIn('split', terms, (await store.ledger.noisySum({ run: 1, round }))!);
    sumsIn('central', terms, plainSums[round]).forEach((plain, query) => {
      const gaps = plain.map((cell, i) => cell - DIRECTION_NORM * proven[query][i]);
      // The noise, and a hundredth of one report for rounding.
      expect(Math.sqrt(dot(gaps, gaps) / gaps.length)).toBeLessThan(5 * terms.queries[query].sigma + GRID_NORM / 100);
    });
  }
});

test('without proofs the same devices spoil the run or its model', async () => {
  const [central, { server, rmse }] = [await runWithLies('central'), await runWithLies('split')];
  expect((await server.overview()).phase === 'failed' || rmse > central.rmse + 0.02).toBe(true);
});
