import { expect, test } from 'vitest';
import { refusalOf, serverOf, statusOf } from './support/catalogue.js';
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
  // An earlier SDK would answer the query as another one.
  expect((await server.status()).round).toBeNull();

  expect((await answerOf(server, 'PUT', 'experiments/home', ARMS)).id).toBe(started.id);
  expect(await refusalOf(send(server, 'PUT', 'experiments/home', { arms: ['a', 'b'] }))).toMatch(/^409 .*End it first/);

  const { rec } = await newDevice(server);
  expect((await rec.sync()).outcome).toBe('contributed');
  const ended = await answerOf(server, 'POST', 'experiments/home/end');
  expect([ended.state, ended.verdict]).toEqual(['ended', expect.stringMatching(/^Too few visitors/)]);
  expect((await send(server, 'DELETE', 'shelves/basket')).status).toBe(204);
  expect([(await askedOf(server)).shelves, (await server.status()).round]).toEqual([undefined, expect.any(Object)]);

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
