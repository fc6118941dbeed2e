import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished, vi } from 'vitest';
import { serve } from '../../packages/aggregator/serve.js';
import { initFolder } from '../../packages/aggregator/setup/folder.js';
import { createRecommender, memoryStorage } from '../../packages/client-sdk/src/index.js';

export const ITEMS = Array.from({ length: 12 }, (_, i) => ({ id: `sku-${i}` }));

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'hushrec-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function newFolder(overrides = {}, items = ITEMS) {
  const folder = scratchFolder();
  const settings = { version: 1, scale: { low: 1, high: 5 }, trust: 'central', epsilon: 4, users: 3, ...overrides };
  return { folder, ...(await initFolder(folder, settings as never, items)) };
}

export async function startServer(folder: string) {
  const server = await serve(folder, { port: 0 }, pino({ level: 'silent' }));
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= server.close());
  onTestFinished(close);
  const status = async () => (await fetch(`${server.url}/v1/round`)).json();
  const reachRound = (index: number | undefined) =>
    vi.waitUntil(async () => (await status()).round?.index === index, { timeout: 30_000 });
  return { url: server.url, close, status, reachRound };
}

export const newServer = async (overrides = {}) => startServer((await newFolder(overrides)).folder);

/** A device that has consented, with the bodies that it has posted. */
export async function newDevice(url: string, options: any = {}) {
  const posted: Uint8Array[] = [];
  const storage = options.storage ?? memoryStorage();
  const rec = await createRecommender({
    url,
    ...options,
    storage,
    privacy: { trust: 'central', maxEpsilon: 4, ...options.privacy },
    fetch: (address, init) => {
      if (init?.body) posted.push(init.body as Uint8Array);
      return (options.fetch ?? fetch)(address, init);
    },
  });
  await rec.setConsent(true);
  return { rec, posted, storage };
}

export const postReport = (url: string, body: Uint8Array, headers = {}) =>
  fetch(`${url}/v1/reports`, {
    method: 'POST',
    body,
    headers: { 'content-type': 'application/octet-stream', ...headers },
  });
