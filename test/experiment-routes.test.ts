import { expect, test } from 'vitest';
import { EarlierStatus } from '@hushrec/aggregator/internal/compat/earlier-status.js';
import { partsOfWhole } from '@hushrec/shared/compat';
import { blankModel, encodeModel } from '@hushrec/shared/parameters';
import { catalogueModel, refusalOf, serverOf, statusOf } from './support/catalogue.js';
import { newDevice, startServer } from './support/deployment.js';
import { liveServer } from './support/live.js';

const send = (server, method: string, path: string, body?: unknown) =>
  fetch(`${server.url}/v1/admin/${path}`, {
    method,
    headers: { authorization: `Bearer ${server.admin}`, 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
const answerOf = async (...request: Parameters<typeof send>) => (await send(...request)).json();
const askedOf = async (server) => (({ manifests, model }) => manifests[model].live)(await statusOf(server));
const ARMS = { arms: ['trending', 'for-you'] };

test('an experiment is asked about from its start to its end, which releases what is open, and its result lasts', async () => {
  const server = await liveServer({ shelves: ['basket'] });
  const started = await answerOf(server, 'PUT', 'experiments/home', ARMS);
  expect(started).toMatchObject({ state: 'running', control: 'trending', arms: { trending: { clickRate: null } } });
  const { queries, shelves } = await askedOf(server);
  expect([queries.slice(-2), shelves.map(({ name }) => name)]).toEqual([
    ['shelves', 'quality'],
    ['home', 'basket'],
  ]);
  expect(partsOfWhole(await catalogueModel(server)).live).toMatchObject({ queries, shelves });

  expect((await answerOf(server, 'PUT', 'experiments/home', ARMS)).id).toBe(started.id);
  expect(await refusalOf(send(server, 'PUT', 'experiments/home', { arms: ['a', 'b'] }))).toMatch(/^409 .*End it first/);

  const { rec } = await newDevice(server);
  expect((await rec.sync()).outcome).toBe('contributed');
  const ended = await answerOf(server, 'POST', 'experiments/home/end');
  expect([ended.state, ended.verdict]).toEqual([
    'ended',
    expect.stringMatching(/^Too few visitors .* to compare them\.$/),
  ]);
  expect((await send(server, 'DELETE', 'shelves/basket')).status).toBe(204);
  expect((await askedOf(server)).shelves).toBeUndefined();

  await server.close();
  const again = await startServer(server.folder);
  expect(await answerOf(again, 'GET', 'experiments')).toEqual({ experiments: [ended] });
  expect(await answerOf(again, 'PUT', 'shelves/a%2Fb', { valueCap: 50 })).toMatchObject({ name: 'a/b', visits: 0 });

  const refusals = [
    [send(again, 'PUT', 'experiments/x', { arms: ['a'] }), /^400 arms: /],
    [send(again, 'PUT', 'experiments/x', { arms: ['a', 'a'] }), /^400 arms: must all have different names/],
    [send(again, 'PUT', 'experiments/x', { arms: ['a', '__proto__'] }), /^400 arms.1: is a reserved name/],
    [send(again, 'PUT', `shelves/${'x'.repeat(65)}`, {}), /^400 name: /],
    [send(again, 'POST', 'experiments/none/end'), /^404 There is no experiment/],
    [send({ ...again, admin: 'wrong' }, 'PUT', 'experiments/x', ARMS), /^401/],
  ] as const;
  for (const [answer, refusal] of refusals) expect(await refusalOf(answer)).toMatch(refusal);
});

test('a scheduled deployment says that it counts no shelves', async () => {
  expect(await refusalOf(send(await serverOf({}), 'PUT', 'experiments/home', ARMS))).toMatch(/^409 .*hushrec live/);
});

test('earlier SDKs are kept out of a round that counts shelves only if they would answer that with factors', async () => {
  const blank = blankModel('clicks', { low: 0, high: 1 }, ['a']);
  const ones = Float32Array.of(1);
  const ranking = {
    ...blank.ranking,
    head: 1,
    itemFactors: ones,
    itemScales: ones,
    popularity: ones,
    correlations: Float32Array.of(0.5),
  };
  const isKeptOut = (model, shelves) => {
    const status: any = new EarlierStatus(
      { models: { get: async () => encodeModel(model) } } as any,
      {} as any,
      {} as any,
    );
    return status.wouldBeMisread({ live: { factors: {}, shelves } });
  };
  const cases = [
    [{ ...blank, ranking }, []],
    [{ ...blank, ranking }, undefined],
    [blank, []],
  ];
  expect(await Promise.all(cases.map(([model, shelves]) => isKeptOut(model, shelves)))).toEqual([true, false, false]);
});
