import { onTestFinished } from 'vitest';
import { keysFrom, openStore, readKeyFile } from '@hushrec/aggregator';
import { decodeWholeModel } from '@hushrec/shared/compat';
import { type LivePublished, orderOf } from '@hushrec/shared/parameters';
import { GRID_NORM, sumsIn, totalOf } from '@hushrec/shared/privacy';
import { publishedBy, statusOf } from './catalogue.js';
import { eventually, newFolder, newHelperFolder, startServer } from './deployment.js';

export const SHOP = ['Red teapot', 'Blue teapot', 'Garden spade', 'Garden hose', 'Desk lamp', 'Floor lamp'].map(
  (title, i) => ({ id: `sku-${i}`, title, tags: [['kitchen', 'garden', 'home'][i >> 1]], numbers: { price: 5 + i } }),
);

export const LIVE = { users: undefined, feedback: 'clicks', scale: { low: 0, high: 1 } };

/** A live server, with a helper if it needs one. Its rounds stay open unless the settings say otherwise. */
export async function liveServer(overrides: any = {}, items = SHOP) {
  const { trust = 'central', epsilon = 4 } = overrides;
  const helping = trust === 'split' ? await newHelperFolder({ minReports: 1, epsilon }) : undefined;
  const helper = helping && (await startServer(helping.folder));
  const settings = {
    ...LIVE,
    proofs: helper && true,
    helperUrl: helper?.url,
    invitation: helping?.invitation,
    ...overrides,
  };
  const server = await startServer((await newFolder(settings, items)).folder);
  return { ...server, helper, privacy: { trust, maxEpsilon: epsilon, helperKey: helping?.invitation.helperKeys[0] } };
}

/** A scheduled model, or a live one as earlier SDKs get it. */
export const modelOf = async (server) =>
  decodeWholeModel(new Uint8Array(await (await fetch(`${server.url}/v1/model`)).arrayBuffer()));

/** A live model's ids from the most popular down, which is also the order of a report's cells. */
export async function rankedIds(server) {
  const published = (await publishedBy(server)) as LivePublished;
  return Array.from(orderOf(published).numbers, (number) => published.catalogue.id(number));
}

/** The overview reads the database, and the status follows it a moment later. */
export const reachRun = (server, run: number) =>
  eventually(async () => {
    const now = await server.overview();
    return now.run >= run && now.phase === 'open' && (await statusOf(server)).round !== null;
  });

export async function storeOf({ folder }, location = `${folder}/hushrec.db`) {
  const store = await openStore(location, keysFrom(await readKeyFile(folder)).tallies);
  onTestFinished(store.close);
  return store;
}

/** What the open round's sum holds of each item's popularity, before any noise, in full reports. */
export async function openCounts(server, store) {
  const { plan } = await server.status();
  const { run } = await server.overview();
  const { tally } = totalOf('central', plan.rounds[0], await store.sums.shards({ run, round: 0 }));
  const [counts] = sumsIn('central', plan.rounds[0], tally);
  const items = await rankedIds(server);
  return Object.fromEntries(items.flatMap((item, row) => (counts[row] ? [[item, counts[row] / GRID_NORM]] : [])));
}

/** Takes a ticket as a page's first background sync does, and sends nothing. */
export const arrive = ({ rec }: any) => rec.syncWith(async (status) => (await rec.visit.begin(status)) ?? 'holding');

export async function nextRound(server) {
  const { run } = await server.overview();
  await server.asAdmin(`/v1/admin/runs/${run}/abandon`, 'POST');
  await reachRun(server, run + 1);
}
