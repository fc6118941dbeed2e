import { randomUUID } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { initFolder, initHelperFolder, mintToken, readKeyFile, native } from '@hushrec/aggregator';
import { serve } from '@hushrec/aggregator/server';
import { createRecommender, Device, memoryStorage, policyOf } from '@hushrec/client-sdk/internal';

export const ITEMS = Array.from({ length: 12 }, (_, i) => ({ id: `sku-${i}` }));

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'hushrec-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function newHelperFolder(overrides = {}) {
  const folder = scratchFolder();
  const settings = { role: 'helper', version: 1, epsilon: 4, minReports: 2, logLevel: 'silent', ...overrides };
  return { folder, invitation: await initHelperFolder(folder, settings as never) };
}

export async function newFolder({ invitation, ...overrides }: any = {}, items = ITEMS) {
  const folder = scratchFolder();
  const settings = {
    version: 1,
    scale: { low: 1, high: 5 },
    trust: 'central',
    epsilon: 4,
    users: 3,
    logLevel: 'silent',
    ...overrides,
  };
  return { folder, ...(await initFolder(folder, settings as never, items, invitation)) };
}

export function changeConfig(folder: string, changes: object) {
  const path = join(folder, 'hushrec.json');
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...changes }));
}

/** What tests do with a server, whether it runs in this process or another. */
export async function clientOf(url: string, folder: string) {
  const { admin, enrolment } = await readKeyFile(folder);
  const token = (account: string = randomUUID()) => mintToken({ secret: enrolment[0], account });
  const status = async () => (await fetch(`${url}/v1/round`)).json();
  const asAdmin = (path: string, method = 'GET') =>
    fetch(url + path, { method, headers: { authorization: `Bearer ${admin}` } });
  return {
    url,
    folder,
    admin,
    token,
    status,
    asAdmin,
    overview: async () => (await asAdmin('/v1/admin/overview')).json(),
    post: (body: Uint8Array, bearer = token()) =>
      fetch(`${url}/v1/reports`, {
        method: 'POST',
        body,
        headers: { 'content-type': 'application/octet-stream', authorization: `Bearer ${bearer}` },
      }),
  };
}

export async function startServer(folder: string, port = 0, tickMilliseconds = 40) {
  const server = await serve(folder, { port }, { tickMilliseconds, usesThreads: false });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= server.close());
  onTestFinished(close);
  return { ...(await clientOf(server.url, folder)), close };
}

export const newServer = async (overrides = {}) => startServer((await newFolder(overrides)).folder);

export const eventually = <T>(check: () => T | Promise<T>) => vi.waitUntil(check, { timeout: 60_000, interval: 25 });

/** Waits for a round to open or, with no index, for the run to end. */
export const reachRound = (server, index?: number) =>
  eventually(async () => {
    const { round, phase } = await server.overview();
    if (round?.index !== index || phase === 'closing') return false;
    // The overview reads the database, and the status follows it a moment later.
    return phase !== 'open' || (await server.status()).round?.index === index;
  });

/** Without the waits, the reserved room and the portable curves, which most tests are not about. */
const openQuickly = ({ platform, ...options }) =>
  Device.open(options, policyOf(options), { isPadded: false, primitives: native, ...platform });

/** A device that has consented, with the bodies that it has posted. With `asShipped` it is what an app gets. */
export async function newDevice(server, { asShipped = false, consents = true, ...options }: any = {}) {
  const posted: Uint8Array[] = [];
  const storage = options.storage ?? memoryStorage();
  const rec = await (asShipped ? createRecommender : openQuickly)({
    url: server.url,
    token: server.token?.(),
    ...options,
    storage,
    privacy: { trust: 'central', maxEpsilon: 4, ...options.privacy },
    fetch: (address, init) => {
      if (init?.body) posted.push(init.body as Uint8Array);
      return (options.fetch ?? fetch)(address, init);
    },
  });
  if (consents) await rec.setConsent(true);
  return { rec, posted, storage };
}
