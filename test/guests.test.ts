import { expect, test } from 'vitest';
import { sourceOf } from '@hushrec/aggregator/internal/http/address.js';
import { guestSurges } from '@hushrec/aggregator/internal/monitoring/guest-surge.js';
import { newDevice, newFolder } from './support/deployment.js';
import { daysFromNoon, guestContract, GUESTS, heaviestAt, sendFrom } from './support/guest-contract.js';
import { answerOf, reviser } from './support/live-contract.js';
import { liveServer, rankedIds, reachRun } from './support/live.js';

guestContract(async () => undefined);

const healthOf = async (server) => (await server.asAdmin('/v1/admin/health')).json();

/** 230 visitors use five of six items, after 80 made-up ones at one address have named the sixth. The noise is negligible. */
async function flooded(enrolment: string, counted: number) {
  daysFromNoon();
  const round = { minReports: 230 + counted, windowSeconds: 0 };
  const server = await liveServer({ ...GUESTS, enrolment, epsilon: 1e6, round });
  const [status, items] = [await server.status(), await rankedIds(server)];
  const send = (address: string, row: number) => sendFrom(server, address, reviser(status)({ row, weight: 4096 }));
  await Promise.all(Array.from({ length: 80 }, () => send('192.0.2.1', 5)));
  const rows = [100, 50, 35, 25, 20].flatMap((visitors, row) => Array(visitors).fill(row));
  await Promise.all(rows.map((row, i) => send(`2001:db8:${i + 1}::1`, row)));
  await reachRun(server, 2);
  const [{ trending, reports }] = (await healthOf(server)).rounds;
  return { server, reports, trending: trending.map(({ item }) => items.indexOf(item)) };
}

test('80 made-up visitors put an item second among 230 real ones under open enrolment', async () => {
  const { reports, trending } = await flooded('open', 80);
  expect([reports, trending.slice(0, 2)]).toEqual([310, [0, 5]]);
});

test('as guests they count as five, and the operator is told', async () => {
  const { server, reports, trending } = await flooded('guests', 5);
  expect([reports, trending.slice(0, 2), trending.includes(5)]).toEqual([235, [0, 1], false]);
  await expect
    .poll(async () => (await healthOf(server)).problems)
    .toMatchObject([{ kind: 'guest-surge', what: expect.stringContaining('turned away 75 times') }]);
  expect((await (await server.asAdmin('/metrics')).text()).split('\n')).toEqual(
    expect.arrayContaining([
      'hushrec_problem{kind="guest-surge"} 1',
      'hushrec_guests_turned_away{cap="address"} 75',
      'hushrec_guest_weight 235',
    ]),
  );
});

test.each(['central', 'split', 'local'])(
  'under %s, a guest reports with no token, and one beyond the cap pays nothing',
  async (trust) => {
    daysFromNoon();
    const server = await liveServer({ trust, enrolment: 'guests', guests: { perAddress: 1 } });
    async function visit(options: object) {
      const { rec, posted } = await newDevice(server, { privacy: server.privacy, ...options });
      await rec.click('sku-1');
      return [(await rec.sync()).outcome, posted.length, rec.budget().spent > 0];
    }
    expect(await visit({ token: undefined })).toEqual(['contributed', 1, true]);
    expect(await visit({ token: undefined })).toEqual(['not-asked', 0, false]);
    expect(await visit({})).toEqual(['contributed', 1, true]);
    await expect.poll(async () => (await healthOf(server)).guests.turnedAway).toEqual({ address: 1, share: 0 });
  },
);

test('a network has a cap of its own, light reports count for a quarter, and a claimed address is ignored', async () => {
  daysFromNoon();
  const server = await liveServer({ ...GUESTS, guests: { perAddress: 1, perNetwork: 2 } });
  const status = await server.status();
  const send = (address: string, weight = 4096) => sendFrom(server, address, reviser(status)({ weight }));
  for (const expected of [...Array(4).fill('accepted'), 'address-spent'])
    expect(await send('192.0.2.1', 1)).toBe(expected);
  expect([await send('192.0.2.2'), await send('192.0.2.3')]).toEqual(['accepted', 'address-spent']);
  expect(await send('198.51.100.1, 192.0.2.4')).toBe('address-spent');
  expect([await heaviestAt(server, '192.0.2.5'), await heaviestAt(server, '198.51.100.1')]).toEqual([0, 4096]);
});

test.each([
  ['192.0.2.77', '192.0.2.77', '192.0.2.0/24'],
  ['::ffff:192.0.2.77', '192.0.2.77', '192.0.2.0/24'],
  ['2001:db8:1:2345::6', '2001:db8:1:2300::/56', '2001:db8:1::/48'],
])('%s counts as %s in %s', (remoteAddress, address, network) => {
  expect(sourceOf({ headers: {}, socket: { remoteAddress } } as never, 0)).toEqual({ address, network });
});

test('a bad token is refused, and is not taken for a guest', async () => {
  const server = await liveServer(GUESTS);
  const report = reviser(await server.status())();
  for (const token of ['', 'nonsense', `${server.token()}x`])
    expect(await answerOf(server.post(report, token))).toBe('unauthorised');
  expect((await fetch(`${server.url}/v1/budget`, { headers: { authorization: 'Bearer x' } })).status).toBe(401);
  expect(await server.overview()).toMatchObject({ round: { reports: 0 }, budget: { hasGuests: true } });
});

test('a scheduled deployment cannot take guests', async () => {
  await expect(newFolder({ enrolment: 'guests', users: 100 })).rejects.toThrow('only in a live deployment');
});

test.each([
  [[230, 200, 460], 0, ['460 full reports on 1970-01-03']],
  [[230, 200, 460, 10], 0, ['460 full reports on 1970-01-03']],
  [[230, 200, 460, 230, 10], 0, []],
  [[230, 200, 450], 0, []],
  [[20, 230], 0, []],
  [[5, 5, 40], 0, []],
  [[5], 50, ['turned away 50 times']],
  [[5], 49, []],
  [[5000], 500, []],
])('daily weights of %j, with %i turned away, show %j', (weights, address, shown) => {
  const days = weights.map((guests, day) => ({ from: day * 86_400_000, guests, accounts: 0 }));
  const guests = { days, today: 0, turnedAway: { address, share: 0 } };
  expect(guestSurges({ now: days.at(-1)!.from + 1000, guests }).map(({ what }) => what)).toEqual(
    shown.map((text) => expect.stringContaining(text)),
  );
});
