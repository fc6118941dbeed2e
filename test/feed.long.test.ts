import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '@hushrec/aggregator/server';
import { readFeed } from '@hushrec/cli/feed-reader';
import { publishedIds, remove, send } from './support/catalogue.js';
import { hushrecHere } from './support/command.js';
import { changeConfig, clientOf, eventually, scratchFolder, startServer } from './support/deployment.js';

const SECRET = 'very-secret-word';
const stories = (...ids: string[]) =>
  `<rss><channel>${ids.map((id) => `<item><guid>${id}</guid><title>Story ${id}</title></item>`).join('')}</channel></rss>`;

/** A site with a feed, and a deployment that `init` has made from its URL. */
async function following(settings: object) {
  const site = { body: stories('a', 'b', 'c'), status: 200, unchanged: 0 };
  const http = createServer(({ headers }, response) => {
    const etag = `"${createHash('sha256').update(site.body).digest('hex')}"`;
    if (site.status === 0) return void response.write('<rss>');
    if (headers.authorization !== `Basic ${btoa(`me:${SECRET}`)}`) return void response.writeHead(401).end();
    const isKnown = site.status === 200 && headers['if-none-match'] === etag;
    site.unchanged += Number(isKnown);
    response.writeHead(isKnown ? 304 : site.status, { etag }).end(site.body);
  }).listen(0, '127.0.0.1');
  await once(http, 'listening');
  onTestFinished(() => void http.close().closeAllConnections());
  const url = `http://me:${SECRET}@127.0.0.1:${(http.address() as AddressInfo).port}/feed?key=${SECRET}`;
  const folder = join(scratchFolder(), 'site');
  const flags = '--feedback clicks --trust central --epsilon 4'.split(' ');
  const made = await hushrecHere('init', folder, '--items', url, ...flags);
  expect([made.code, made.stdout + made.stderr]).toEqual([0, expect.not.stringContaining(SECRET)]);
  const { feed } = JSON.parse(readFileSync(join(folder, 'hushrec.json'), 'utf8'));
  changeConfig(folder, { logLevel: 'silent', feed: { ...feed, everyMinutes: 0.0005, ...settings } });
  async function start() {
    const running = await serve(folder, { port: 0, readFeed }, { tickMilliseconds: 20, usesThreads: false });
    let closing: Promise<void> | undefined;
    const close = () => (closing ??= running.close());
    onTestFinished(close);
    return { ...(await clientOf(running.url, folder)), close };
  }
  return { site, url, folder, start };
}

const reaches = (server, ids: string) => eventually(async () => (await publishedIds(server)).sort().join('') === ids);
const problemsAt = async (server): Promise<string> =>
  JSON.stringify(
    (await (await server.asAdmin('/v1/admin/health')).json()).problems.filter(({ kind }) => kind !== 'setup'),
  );
const raises = (server, text: string) => eventually(async () => (await problemsAt(server)).includes(text));
const clears = (server) => eventually(async () => (await problemsAt(server)) === '[]');

test('replicas follow a feed, keep edits until it changes, and keep its items through a restore', async () => {
  const { site, folder, start } = await following({ keep: 2 });
  const [file, first, second] = [readFileSync(join(folder, 'catalogue.json')), await start(), await start()];
  await remove(first, 'a');
  await send(first, 'PATCH', 'b', { title: 'Corrected' });
  site.body += '<!-- Only the date has changed. -->';
  const seen = site.unchanged;
  await eventually(() => site.unchanged > seen + 2);
  expect(await publishedIds(second)).toEqual(['b', 'c']);

  site.body = stories('d', 'a');
  await reaches(second, 'abcd');
  expect(await (await send(second, 'GET', 'b')).json()).toEqual({ id: 'b', title: 'Corrected' });
  await raises(first, 'returned-items');
  await fetch(`${second.url}/v1/admin/rules/recall`, {
    method: 'PUT',
    headers: { authorization: `Bearer ${second.admin}`, 'content-type': 'application/json' },
    body: /{.*}/.exec(JSON.parse(await problemsAt(first))[0].remedy)![0],
  });
  await clears(first);
  site.body = stories('e');
  await eventually(async () => (await send(first, 'GET', 'e')).ok);
  const { items } = await (await first.asAdmin('/v1/admin/items')).json();
  expect(items.map(({ id }) => id)).toEqual(['e', 'd', 'a']);
  await Promise.all([first.close(), second.close()]);
  expect(readFileSync(join(folder, 'catalogue.json'))).toEqual(file);

  const [backup, copy] = [join(scratchFolder(), 'backup.db'), scratchFolder()];
  await hushrecHere('backup', folder, backup);
  cpSync(folder, copy, { recursive: true, filter: (path) => !path.includes('hushrec.db') });
  await hushrecHere('restore', copy, backup, '--no-later-runs');
  expect((await send(await startServer(copy), 'GET', 'e')).status).toBe(200);
});

test('a feed that fails or would remove most items changes nothing, and its problem ends once it is mended', async () => {
  const { site, url, folder, start } = await following({ timeoutSeconds: 0.5, maxMegabytes: 0.01 });
  const server = await start();
  for (const [status, body, text] of [
    [503, '', 'status 503'],
    [0, '', 'longer than 0.5 seconds'],
    [200, 'x'.repeat(20_000), 'larger than 0.01 MB'],
    [200, `<?xml version="1.0"?><${SECRET}/>`, 'cannot be read'],
    [200, 'Unavailable', 'has a title'],
    [200, stories('a'), 'would remove 2 items'],
  ] as const) {
    Object.assign(site, { status, body });
    await raises(server, text);
    expect(await problemsAt(server)).not.toContain(SECRET);
    expect(await publishedIds(server)).toEqual(['a', 'b', 'c']);
  }
  expect(JSON.stringify(await server.overview())).not.toContain(SECRET);
  expect((await hushrecHere('catalogue', folder, '--items', url)).stdout).toContain('Removed: 2 items');
  await clears(server);
  await reaches(server, 'a');
});
