import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { decodeModel } from '@hushrec/shared/parameters';
import WebSocket from 'ws';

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

/** The model that a device takes the catalogue from. */
export async function catalogueModel(server) {
  const { catalogue, model } = await server.status();
  const response = await fetch(`${server.url}/v1/models/${catalogue ?? model}`);
  return decodeModel(new Uint8Array(await response.arrayBuffer()));
}

export async function published(server): Promise<CatalogueItem[]> {
  const { items, live } = await catalogueModel(server);
  return items.flatMap((id, row) => (live!.left.includes(row) ? [] : { id, ...live!.details[row] }));
}
export const publishedIds = async (server) => (await published(server)).map(({ id }) => id);

/** Fills with the types of the events that the server sends from now on. */
export async function eventsFrom(server): Promise<string[]> {
  const types: string[] = [];
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/v1/events`);
  socket.on('message', (message) => types.push(JSON.parse(String(message)).type));
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return types;
}
