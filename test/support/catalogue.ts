import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { decodeWholeModel, partsOfWhole } from '@hushrec/shared/compat';
import { filesIn, type Published, publishedOf, readParts } from '@hushrec/shared/parameters';
import { FileStore, READS_MANIFESTS } from '@hushrec/shared/protocol';
import WebSocket from 'ws';
import { newFolder, scratchFolder, startServer } from './deployment.js';

/** Items as a shop has them, of about 230 bytes each. */
export const shopItems = (count: number): CatalogueItem[] =>
  Array.from({ length: count }, (_, i) => ({
    id: `sku-${i}`,
    title: `Red ceramic teapot, model ${i}`,
    tags: ['kitchen', `brand-${i % 300}`, `range-${i % 41}`],
    numbers: { price: (i % 9000) / 100 },
    url: `https://shop.example/products/teapot-${i}`,
    image: `https://cdn.shop.example/images/${i}.jpg`,
  }));

export const send = (server, method: string, id: string, body?: unknown) =>
  fetch(`${server.url}/v1/admin/items/${encodeURIComponent(id)}`, {
    method,
    headers: { authorization: `Bearer ${server.admin}`, 'content-type': 'application/json' },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
export const put = (server, id: string, body: unknown = {}) => send(server, 'PUT', id, body);
export const remove = (server, id: string) => send(server, 'DELETE', id);

/** The status as today's SDK asks for it. `server.status()` asks as an earlier SDK does. */
export const statusOf = async ({ url }) =>
  (await fetch(`${url}/v1/round`, { headers: { accept: READS_MANIFESTS.accept } })).json();

export async function fileOf({ url }, digest: string) {
  const response = await fetch(`${url}/v1/models/${digest}`);
  if (!response.ok) throw new Error(`The file ${digest} gave status ${response.status}.`);
  return new Uint8Array(await response.arrayBuffer());
}

/** What today's SDK takes the catalogue from: a live model, or a scheduled deployment's catalogue. */
export async function publishedBy(
  server,
  choose = ({ catalogue, model }: any) => catalogue ?? model,
): Promise<Published> {
  const status = await statusOf(server);
  const [manifest, files] = [status.manifests?.[choose(status)], new FileStore()];
  if (!manifest) return publishedOf(partsOfWhole(decodeWholeModel(await fileOf(server, choose(status)))));
  for (const { digest } of filesIn(manifest)) files.save(await fileOf(server, digest));
  return publishedOf(readParts(manifest, files));
}

/** The one file that an earlier SDK takes the catalogue from. */
export async function catalogueModel(server) {
  const { catalogue, model } = await server.status();
  return decodeWholeModel(await fileOf(server, catalogue ?? model));
}

export const published = async (server): Promise<CatalogueItem[]> => (await publishedBy(server)).catalogue.items();
export const publishedIds = async (server) => (await published(server)).map(({ id }) => id);

/** Fills with the types of the events that the server sends from now on. */
export async function eventsFrom(server, query = `?${READS_MANIFESTS.query}`): Promise<string[]> {
  const types: string[] = [];
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/v1/events${query}`);
  socket.on('message', (message) => types.push(JSON.parse(String(message)).type));
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return types;
}

export const serverOf = async (settings: object, items = shopItems(3)) =>
  startServer((await newFolder(settings, items)).folder);
export const refusalOf = async (answer: Promise<Response>) =>
  (({ status, detail }) => `${status} ${detail}`)(await (await answer).json());

export function itemsFile(items: object[]) {
  const path = join(scratchFolder(), 'items.json');
  writeFileSync(path, JSON.stringify(items));
  return path;
}

export const sendRule = (server, name: string, body?: unknown, method = 'PUT') =>
  fetch(`${server.url}/v1/admin/rules/${encodeURIComponent(name)}`, {
    method,
    headers: { authorization: `Bearer ${server.admin}`, 'content-type': 'application/json' },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
