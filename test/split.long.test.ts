import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { native, openStore } from '@hushrec/aggregator';
import { Device, draftReport, memoryStorage } from '@hushrec/client-sdk/internal';
import { wrap } from '@hushrec/shared/internal/privacy/shares.js';
import { decodeModel } from '@hushrec/shared/parameters';
import { checkPayload, emptyTally } from '@hushrec/shared/privacy';
import { seededRandom } from '@hushrec/shared/testing';
import { eventReader } from '@hushrec/simulator';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { hushrec, ROOT } from './support/command.js';
import { reachRound, scratchFolder } from './support/deployment.js';
import { spawnServer } from './support/processes.js';

const DEVICES = Number(process.env.SPLIT_DEVICES ?? 250);

test('devices train through two real processes, and without the noise the sum is the plain sum exactly', async () => {
  const dataset = syntheticDataset({ users: DEVICES, items: 30, meanEvents: 6, feedback: 'ratings', seed: 1 });
  const [helperFolder, leaderFolder, items] = ['helper', 'leader', 'items.txt'].map((name) =>
    join(scratchFolder(), name),
  );
  writeFileSync(items, dataset.catalogue.map(({ id }) => id).join('\n'));
  const [, helperKey] = /helperKey: '(\w+)'/.exec(
    (await hushrec('init', helperFolder, '--role', 'helper', '--epsilon', '0.2')).stdout,
  )!;
  const silent = {
    NODE_OPTIONS: `--import ${ROOT}test/support/no-noise.js`,
    HUSHREC_LIMITS_REQUESTS_PER_MINUTE: '1000000',
  };
  const helper = await spawnServer(helperFolder, 0, silent);
  const flags = `--items ${items} --scale 1:5 --trust split --epsilon 0.2 --users ${DEVICES} --helper-url ${helper.url} --invitation ${helperFolder}/invitation.json`;
  await hushrec('init', leaderFolder, ...flags.split(' '));
  const leader = await spawnServer(leaderFolder, 0, silent);

  const policy = { trust: 'split', maxEpsilon: 0.2, delta: 1e-5, periodDays: 30, helperKey } as const;
  const devices = await Promise.all(
    dataset.userIds.map(async (_, user) => {
      const device = await Device.open({ url: leader.url, token: leader.token(), storage: memoryStorage() }, policy, {
        primitives: native,
        isPadded: false,
      });
      const { starts, items: rated, values } = dataset.train;
      for (let i = starts[user]; i < starts[user + 1]; i++)
        await device.rate(dataset.catalogue[rated[i]].id, values[i]);
      await device.setConsent(true);
      return device;
    }),
  );

  const plainSums: Float64Array[] = [];
  const { plan } = await leader.status();
  for (const [round, terms] of plan.rounds.entries()) {
    await reachRound(leader, round);
    const model = decodeModel(
      new Uint8Array(
        await (await fetch(`${leader.url}/v1/models/${(await leader.status()).round.model}`)).arrayBuffer(),
      ),
    );
    const eventsOf = eventReader(dataset, model);
    plainSums.push(emptyTally('central', terms));
    for (const user of devices.keys()) {
      const { payload, reportId } = draftReport(plan, round, model, eventsOf(user), seededRandom(''));
      checkPayload('central', terms, payload, reportId)!(plainSums[round]);
    }
    for (let first = 0; first < devices.length; first += 50) {
      const results = await Promise.all(devices.slice(first, first + 50).map((device) => device.sync()));
      expect(results.filter(({ outcome }) => outcome !== 'contributed')).toEqual([]);
    }
  }
  await reachRound(leader);
  expect([(await leader.overview()).phase, (await helper.overview()).budget.spent]).toEqual([
    'finished',
    expect.closeTo(0.2, 5),
  ]);

  const store = await openStore(join(leaderFolder, 'hushrec.db'), new Uint8Array(32));
  for (const [round, plain] of plainSums.entries()) {
    expect((await store.ledger.noisySum({ run: 1, round }))!.slice(0, plain.length).map((cell) => wrap(cell))).toEqual(
      plain,
    );
  }
  await store.close();
});
