import { once } from 'node:events';
import { request } from 'node:http';
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { clientAddress } from '@hushrec/aggregator/internal/http/address.js';
import { Uploads } from '@hushrec/aggregator/internal/http/uploads.js';
import { MAX_REPORT_BYTES } from '@hushrec/shared/protocol';
import { eventually, newHelperFolder, newServer, reachRound, startServer } from './support/deployment.js';
import { reportFor } from './support/reports.js';

const MIB = 2 ** 20;
const BYTES = { 'content-type': 'application/octet-stream' };

/** Declares `size` bytes and sends only `start`. */
function unfinished(url: string, size: number, { start = new Uint8Array(1), method = 'POST', headers = {} } = {}) {
  const upload = request(url, { method, headers: { ...BYTES, 'content-length': size, ...headers } });
  onTestFinished(() => void upload.destroy());
  upload.on('error', () => {}).write(start);
  return upload;
}

/** Uploads without sockets. Each is whole once it is ended, and answered once `answer` is called. */
function staged() {
  const uploads = new Uploads({ proxyHops: 0, limits: { uploadMegabytes: 16 } } as never);
  return (remoteAddress: string, account?: string) => {
    const headers = { ...BYTES, 'content-length': 1.5 * MIB };
    const incoming = Object.assign(new PassThrough(), { headers, socket: { remoteAddress } });
    const upload = { incoming, state: 'waiting', answer: () => {} };
    const use = () => new Promise<void>((resolve) => (upload.answer = resolve));
    uploads.receive(incoming as never, { limit: 2 * MIB, account }, use).then(
      () => (upload.state = 'answered'),
      ({ status, code }) => (upload.state = `${status} ${code}`),
    );
    return upload;
  };
}
const statesOf = (uploads) => new Promise(setImmediate).then(() => uploads.map(({ state }) => state));

test.each([
  ['an account', 2, (i: number) => [`192.0.2.${i}`, 'ann']],
  ['an address', 5, (i: number) => ['192.0.2.1', `account-${i}`]],
  ['the server', 10, (i: number) => [`192.0.2.${i}`]],
])('past the cap of %s, the oldest unfinished uploads are told to retry', async (_, room, clientOf) => {
  const begin = staged();
  const bystander = room < 10 ? [begin('198.51.100.1', 'bob')] : [];
  const uploads = Array.from({ length: room + 3 }, (_each, i) => begin(...clientOf(i)));
  expect(await statesOf([...uploads, ...bystander])).toEqual([
    ...Array(3).fill('429 busy'),
    ...Array(room + bystander.length).fill('waiting'),
  ]);
});

test('a whole body is never displaced, and counts until it is answered', async () => {
  const begin = staged();
  const whole = [begin('192.0.2.1', 'ann'), begin('192.0.2.1', 'ann')];
  for (const { incoming } of whole) incoming.end(new Uint8Array(1.5 * MIB));
  await statesOf(whole);
  expect(await statesOf([...whole, begin('192.0.2.1', 'ann')])).toEqual(['waiting', 'waiting', '429 busy']);
  whole[0].answer();
  await statesOf(whole);
  expect(await statesOf([...whole, begin('192.0.2.1', 'ann')])).toEqual(['answered', 'waiting', 'waiting']);
});

test('an upload that stalls is told to retry after a minute', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const upload = staged()('192.0.2.1');
  vi.advanceTimersByTime(59_000);
  expect(await statesOf([upload])).toEqual(['waiting']);
  vi.advanceTimersByTime(1000);
  expect(await statesOf([upload])).toEqual(['429 too-slow']);
});

test("a body longer than the round's reports is refused before it ends", async () => {
  const server = await newServer({ enrolment: 'open' });
  const report = reportFor(await server.status());
  const statusAfter = async (start) =>
    (await once(unfinished(`${server.url}/v1/reports`, MAX_REPORT_BYTES, { start }), 'response'))[0].statusCode;
  expect(await statusAfter(new Uint8Array(5000))).toBe(413);
  expect(await statusAfter(Buffer.concat([report, new Uint8Array(5000)]))).toBe(400);
});

test("a late retry gets its own answer, even if it is longer than the open round's reports", async () => {
  const server = await newServer({ users: 1, epsilon: 100 });
  const status = await server.status();
  const [counted, missed] = [reportFor(status), reportFor(status)];
  await server.post(counted);
  await reachRound(server, 1);
  const answerTo = async (report) => (await server.post(Buffer.concat([report, new Uint8Array(400_000)]))).json();
  expect(await answerTo(counted)).toEqual({ status: 'duplicate' });
  for (const late of [missed, missed.with(2, missed[2] ^ 1)])
    expect((await answerTo(late)).type).toBe('urn:hushrec:problem:round-closed');
});

test("the helper's and the admin's routes are capped, and a report gets past uploads stalled at its address", async () => {
  const limits = { uploadMegabytes: 8 };
  const [leader, helper] = [await newServer({ limits }), await startServer((await newHelperFolder({ limits })).folder)];
  const headers = { 'content-type': 'application/json', authorization: `Bearer ${leader.admin}` };
  const stalled = [
    Array.from({ length: 3 }, () => unfinished(`${helper.url}/v1/helper`, 1.5 * MIB)),
    Array.from({ length: 29 }, () => unfinished(`${leader.url}/v1/admin/items/a`, 2 ** 17, { method: 'PUT', headers })),
  ];
  const statuses: number[] = [];
  for (const upload of stalled.flat()) upload.on('response', ({ statusCode }) => statuses.push(statusCode!));
  await eventually(() => statuses.length === 2);
  expect(statuses).toEqual([429, 429]);
  expect((await leader.post(reportFor(await leader.status()))).status).toBe(202);
});

test.each([
  ['192.0.2.7', ['192.0.2.7', '192.0.2.7:51234', '"192.0.2.7:80"', 'for=192.0.2.7;proto=https', '::ffff:192.0.2.7']],
  ['192.0.2.7', ['[::ffff:192.0.2.7]:80', '::ffff:192.0.2.7:80', '::FFFF:c000:207', '192.0.2.7,']],
  ['2001:db8::/56', ['2001:db8::1', '[2001:DB8::1]', '[2001:db8::1]:51234', '2001:db8::1:51234', '2001:db8::1%eth0']],
  ['2001:db8::/56', ['2001:0db8:0:00ff:1:2:3:4', '2001:db8:0:0:0:0:0:1:443', 'for="[2001:db8::1]:_port"']],
  ['10.0.0.1', ['unknown', '_hidden123', 'unix:', 'host.example:80', '[]', '999.1.1.1:80']],
])('the client %s is read from %j', (client, entries) => {
  const read = (entry: string) => {
    const headers = { 'x-forwarded-for': `198.51.100.1, ${entry}, 10.0.0.2:80` };
    return clientAddress({ headers, socket: { remoteAddress: '::ffff:10.0.0.1' } } as never, 2);
  };
  expect(entries.map(read)).toEqual(entries.map(() => client));
});
