// Runs the code that the reference gives for a site's backend.
import { spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readKeyFile } from '@hushrec/aggregator';
import { put } from '../support/catalogue.js';
import { ROOT, run } from '../support/command.js';
import { eventually, newDevice, newFolder, scratchFolder } from '../support/deployment.js';
import { LIVE, liveServer, SHOP } from '../support/live.js';
import { spawnServer } from '../support/processes.js';

const EXAMPLE_URL = 'https://rec.shop.example';

function snippet(page: string, heading: string): string {
  const section = readFileSync(join(ROOT, 'docs/reference', page), 'utf8').split(`# ${heading}\n`)[1];
  return /```\w+\n(.*?)```/s.exec(section)![1];
}

/** Each site signs in the account that the query names, and prints its address. */
const SITES = {
  'Node.js': {
    route: 'route.mjs',
    command: [process.execPath, 'site.mjs'],
    site: `import { createServer } from 'node:http';
import { hushrecToken } from './route.mjs';
const site = createServer((request, response) => {
  const id = decodeURIComponent(request.url.slice(2));
  hushrecToken(Object.assign(request, id && { user: { id } }), response);
}).listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + site.address().port + ' '));`,
  },
  PHP: {
    route: 'route.php',
    command: ['php', '-d', 'session.save_path=.', '-d', 'display_errors=1', '-S', '127.0.0.1:0', 'site.php'],
    site: `<?php
session_start();
if ($id = urldecode($_SERVER['QUERY_STRING'] ?? '')) $_SESSION['user_id'] = $id;
session_write_close();
require 'route.php';`,
  },
  Python: {
    route: 'route.py',
    command: ['python3', '-u', 'site.wsgi'],
    site: `from urllib.parse import unquote
from wsgiref.simple_server import make_server
from route import hushrec_token
site = make_server("127.0.0.1", 0, lambda environ, start: hushrec_token({"REMOTE_USER": unquote(environ["QUERY_STRING"])}, start))
print(f"http://127.0.0.1:{site.server_port} ")
site.serve_forever()`,
  },
};

test.each(Object.keys(SITES))("the token route in %s lets a device report as the visitor's account", async (name) => {
  const { route, site, command } = SITES[name];
  const [server, cwd] = [await liveServer(), scratchFolder()];
  writeFileSync(join(cwd, route), snippet('tokens.md', name));
  writeFileSync(join(cwd, command.at(-1)), site);
  const env = { ...process.env, ENROLMENT_SECRET: (await readKeyFile(server.folder)).enrolment[0] };
  const child = spawn(command[0], command.slice(1), { cwd, env });
  onTestFinished(() => void child.kill());
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const url = await eventually(() => /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec(output)?.[0]);

  // Its base64 has the characters that base64url replaces.
  const account = 'zoë/"???>>>~~~';
  const response = await fetch(`${url}/?${encodeURIComponent(account)}`);
  expect(response.headers.get('cache-control')).toBe('no-store');
  async function outcomeWith(token: string) {
    const { rec } = await newDevice(server, { token });
    return (await rec.sync().finally(() => rec.close())).outcome;
  }
  expect(await outcomeWith(await response.text())).toBe('contributed');
  expect(await outcomeWith(server.token(account))).not.toBe('contributed');
  expect(await outcomeWith(server.token('another'))).toBe('contributed');
  const signedOut = await fetch(url);
  expect([signedOut.status, await signedOut.text()]).toEqual([401, '']);
});

test('the PHP page renders a shelf from a server that ranks on a thread, and nothing once that has stopped', async () => {
  const items = [{ id: 'mug', title: 'Tom & "Jerry" mug', url: '/mug?a=1&b=2' }, ...SHOP];
  const server = await spawnServer((await newFolder(LIVE, items)).folder);
  const page = join(scratchFolder(), 'page.php');
  writeFileSync(page, snippet('sdk.md', 'In other languages').replace(EXAMPLE_URL, server.url));
  // The first request starts the thread, which a busy machine may not do within the page's patience.
  await fetch(`${server.url}/v1/trending`);
  const links = (await run('php', [page])).stdout.trim().split('\n');
  expect([links.length, links[0]]).toEqual([6, '<a href="/mug?a=1&amp;b=2">Tom &amp; &quot;Jerry&quot; mug</a>']);
  expect(await server.stop('SIGTERM')).toBe(0);
  expect(await run('php', [page])).toEqual({ code: 0, stdout: '', stderr: '' });
});

test.each(['local', 'split'])("under %s, a site's own recommender stays fresh and names no item", async (trust) => {
  const server = await liveServer({ trust });
  const source = snippet('sdk.md', 'Keeping page views from the Hushrec server')
    .replace('hushrec/client', join(ROOT, 'dist/client/index.js'))
    .replace(EXAMPLE_URL, server.url)
    .replace(/privacy: .*/, `privacy: ${JSON.stringify(server.privacy)},`)
    .replace('intervalSeconds: 60', 'intervalSeconds: 0.2');
  const file = join(scratchFolder(), 'shelves.mjs');
  writeFileSync(file, transformSync(`${source}export { rec };`, { loader: 'ts' }).code);
  const requests = vi.spyOn(globalThis, 'fetch');
  onTestFinished(() => requests.mockRestore());
  const { rec, trending, similar } = await import(file);
  onTestFinished(() => rec.close());

  expect([trending().length, similar('sku-2')[0].title]).toEqual([6, 'Garden hose']);
  await put(server, 'new', { title: 'Small garden spade', tags: ['garden'] });
  await eventually(() => similar('sku-2')[0].title === 'Small garden spade');
  const paths = requests.mock.calls.map(([url]) => new URL(url as string).pathname.split('/')[2]);
  expect(new Set(paths)).toEqual(new Set(['round', 'models', 'admin']));
});
