import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import * as today from '@hushrec/client-sdk/internal';
import { sumsIn, totalOf } from '@hushrec/shared/privacy';
import { run } from '../support/command.js';
import { changeConfig, eventually, newDevice, scratchFolder } from '../support/deployment.js';
import { spawnServer } from '../support/processes.js';

/** So large that the noise hides nothing, and a few reports teach what a crowd would. */
export const EPSILON = 1e6;

const COLOURS = ['Red', 'Blue', 'Green', 'Black', 'White'];
const THINGS = ['teapot', 'spade', 'lamp', 'kite'];
export const sku = (i: number) => `sku-${i}`;
export const GOODS = Array.from({ length: 40 }, (_, i) => ({
  id: sku(i),
  title: `${COLOURS[i % 5]} ${THINGS[i % 4]} ${i}`,
  tags: [['kitchen', 'garden', 'home', 'toys'][i % 4], `brand-${i % 7}`],
  numbers: { price: 5 + ((i * 17) % 40) },
}));

export const FEEDBACKS = {
  clicks: { feedback: 'clicks', scale: { low: 0, high: 1 } },
  ratings: { feedback: 'ratings', scale: { low: 1, high: 5 } },
};

async function init(bin: string, flags: string[], settings: object) {
  const folder = scratchFolder();
  const { code, stderr } = await run(process.execPath, [bin, 'init', folder, ...flags]);
  expect(code, stderr).toBe(0);
  changeConfig(folder, { logLevel: 'silent', ...settings });
  return folder;
}

/** A server that an earlier version has set up and runs, with its helper if it needs one. */
export async function releasedServer(bin: string, settings: any, items: object[] = GOODS) {
  const { trust = 'central', epsilon = EPSILON, users } = settings;
  const file = join(scratchFolder(), 'items.json');
  writeFileSync(file, JSON.stringify(items));
  const flags = ['--items', file, ...`--feedback clicks --trust ${trust} --epsilon ${epsilon}`.split(' ')];
  if (users) flags.push('--users', String(users));
  let helperKey;
  if (trust === 'split') {
    const folder = await init(bin, `--role helper --epsilon ${epsilon} --min-reports 2`.split(' '), {});
    const invitation = join(folder, 'invitation.json');
    [helperKey] = JSON.parse(readFileSync(invitation, 'utf8')).helperKeys;
    flags.push('--helper-url', (await spawnServer(folder, 0, {}, bin)).url, '--invitation', invitation);
  }
  const server = await spawnServer(await init(bin, flags, settings), 0, {}, bin);
  return { ...server, privacy: { trust, maxEpsilon: epsilon, helperKey } };
}

/** A device of this SDK, as an app gets it, that has consented. */
export async function deviceOf(sdk, server, options: any = {}) {
  const { storage = sdk.memoryStorage() } = options;
  const rec = await sdk.createRecommender({
    url: server.url,
    token: server.token(),
    links: [],
    ...options,
    storage,
    privacy: { trust: 'central', maxEpsilon: EPSILON, ...server.privacy },
  });
  await rec.setConsent(true);
  return Object.assign(rec, { storage });
}

/** Today's SDK on the storage of another device, with no network. */
export const reopenedOffline = (server, { storage }) =>
  deviceOf(today, server, { storage, fetch: () => Promise.reject(new TypeError('The network is down.')) });

export const contribute = async (rec) => expect(await rec.sync()).toMatchObject({ outcome: 'contributed' });

/** A new device reports a click on each of these items. */
export async function reportClicks(sdk, server, ...items: string[]) {
  const rec = await deviceOf(sdk, server);
  for (const item of items) await rec.click(item);
  await contribute(rec);
  return rec;
}

/** Visitor `n` of a crowd with two tastes, for even and for odd items. Late items are the popular ones. */
export async function crowdMember(server, feedback: string, n: number) {
  const { rec } = await newDevice(server, { privacy: { maxEpsilon: EPSILON } });
  // Factors are asked about only where visits have many clicks.
  for (let k = 0; k < (feedback === 'clicks' ? 23 : 6); k++) {
    const pair = 19 - Math.floor(20 * (((7 * n + 11 * k) % 23) / 23) ** 2);
    if (feedback === 'clicks') await rec.click(sku(2 * pair + (n % 2)));
    else await rec.rate(sku(2 * pair + (k % 2)), (n + k) % 2 ? 1 + (pair % 2) : 4 + (pair % 2));
  }
  return rec;
}

export const reachOpenRound = (server, number: number) =>
  eventually(async () => (await server.overview()).run >= number && (await server.status()).round);

/** The open live round's sum for each query, cell by cell and before any noise. */
export async function openSums(server, store) {
  const [{ plan }, { run: number }] = [await server.status(), await server.overview()];
  const { tally } = totalOf('central', plan.rounds[0], await store.sums.shards({ run: number, round: 0 }));
  return sumsIn('central', plan.rounds[0], tally).map((sum) => Array.from(sum));
}
