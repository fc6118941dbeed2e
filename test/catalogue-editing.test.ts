import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { itemsFile, published, put, refusalOf, remove, send, serverOf, shopItems } from './support/catalogue.js';
import { hushrecHere } from './support/command.js';
import { newFolder, startServer } from './support/deployment.js';
import { LIVE } from './support/live.js';

const ITEMS = shopItems(12);

test('items are listed in pages, and found by words and tags', async () => {
  const server = await serverOf(LIVE, [{ id: 'c', title: 'Crème brûlée for sku-1' }, ...ITEMS]);
  const list = (query: string) => server.asAdmin(`/v1/admin/items?${query}`);
  const ids = async (query: string) => (await (await list(query)).json()).items.map(({ id }) => id);
  await remove(server, 'sku-0');
  expect(await (await list('count=2&offset=1')).json()).toEqual({ total: 12, items: ITEMS.slice(1, 3), next: 3 });
  expect(await (await list('offset=11')).json()).toEqual({ total: 12, items: [ITEMS[11]] });
  expect(await ids('search=BRULEE+creme')).toEqual(['c']);
  expect(await ids('search=sku-1')).toEqual(['sku-1', 'c', 'sku-10', 'sku-11']);
  expect(await ids('search=teapot&tags=brand-3&tags=brand-1')).toEqual(['sku-1', 'sku-3']);
  expect(await refusalOf(list('count=201'))).toMatch(/^400 count must/);
  expect(await refusalOf(list('q=tea'))).toMatch(/^400 The parameters are search/);
  expect(await refusalOf(send(server, 'GET', 'sku-0'))).toMatch(/^404/);
  expect((await fetch(`${server.url}/v1/admin/items`)).status).toBe(401);
  await put(server, 'sku-0');
  expect(await ids('count=3')).toEqual(['c', 'sku-0', 'sku-1']);
});

test('a patch changes only what it names, even if replicas patch at once', async () => {
  const long = { id: 'a/b', title: 'x'.repeat(300), url: '/a', numbers: { price: 1, size: 2 } };
  const server = await serverOf(LIVE, [long, ITEMS[0]]);
  const other = await startServer(server.folder);
  await Promise.all([
    send(server, 'PATCH', 'a/b', { url: null, numbers: { size: null, cost: 3 } }),
    send(other, 'PATCH', 'a/b', { tags: ['new'], numbers: { price: 5 } }),
  ]);
  const patched = { id: 'a/b', title: long.title, tags: ['new'], numbers: { price: 5 } };
  expect(await (await send(server, 'GET', 'a/b')).json()).toEqual(patched);
  const many = Object.fromEntries(Array.from({ length: 16 }, (_, i) => [`n${i}`, i]));
  for (const bad of [
    { id: null },
    { numbers: many },
    { url: 'javascript:x' },
    { titel: 'A' },
    '{"numbers":{"__proto__":1}}',
  ])
    expect((await send(server, 'PATCH', 'a/b', bad)).status).toBe(400);
  expect((await send(server, 'PATCH', 'none', {})).status).toBe(404);
  const answer = await fetch(`${server.url}/v1/admin/items/a/b`, {
    method: 'PATCH',
    headers: { authorization: `Bearer ${server.admin}`, 'content-type': 'application/merge-patch+json' },
    body: '{"title": "Short"}',
  });
  expect(await answer.json()).toEqual({ ...patched, title: 'Short' });
  expect((await published(server))[0].title).toBe('Short');
});

test('hushrec catalogue says what it changes and which edits it drops, and a dry run writes nothing', async () => {
  const server = await serverOf(LIVE, ITEMS);
  await Promise.all([remove(server, 'sku-0'), remove(server, 'sku-11'), put(server, 'kite')]);
  for (const id of ['sku-1', 'sku-2']) await send(server, 'PATCH', id, { numbers: { price: 7 } });
  const agreeing = { ...ITEMS[2], title: 'Renamed', numbers: { price: 7 } };
  const file = itemsFile([ITEMS[0], ITEMS[1], agreeing, ...ITEMS.slice(3, 10), { id: 'long', title: 'x'.repeat(201) }]);
  const stored = () => readFileSync(join(server.folder, 'catalogue.json'), 'utf8');
  const before = stored();
  const dry = await hushrecHere('catalogue', server.folder, '--items', file, '--dry-run');
  expect(dry.stdout).toContain(
    'Added: 2 items ("sku-0", "long").\nChanged: 2 items ("sku-1", "sku-2").\nRemoved: 2 items ("sku-10", "kite").\nCut: 1 item ("long").',
  );
  expect(dry.stderr).toMatch(/deleted through the API: 1 item \("sku-0"\).*{"action":"hide","items":\["sku-0"\]}/);
  expect(dry.stderr).toContain(`edits of 2 items ("kite", "sku-1")`);
  expect(stored()).toBe(before);
  await server.close();
  expect((await hushrecHere('catalogue', server.folder, '--items', file)).stderr).toBe(dry.stderr);
  const again = await hushrecHere('catalogue', server.folder, '--items', file);
  expect([again.stderr, again.stdout]).toEqual(['', expect.stringContaining('No item is added')]);
});

test('hushrec catalogue says so if it cannot read the edits', async () => {
  const { folder } = await newFolder(LIVE, ITEMS);
  writeFileSync(join(folder, 'hushrec.db'), 'Not a database. '.repeat(100));
  const { code, stderr } = await hushrecHere('catalogue', folder, '--items', itemsFile(ITEMS));
  expect([code, stderr]).toEqual([0, expect.stringContaining('The database cannot be read')]);
});
