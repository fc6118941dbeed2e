import { expect } from 'vitest';
import { catalogueModel } from '../support/catalogue.js';
import { reachOpenRound, releasedServer, reportClicks, sku } from './sites.js';

const REPORTS_A_ROUND = 10;

/** Devices of the given SDKs take turns, and each reports one click, so that the items get these counts. */
export async function reportCounts(sdks, server, counts: Record<string, number>) {
  const items = Object.entries(counts).flatMap(([item, count]) => Array(count).fill(item));
  for (const [i, item] of items.entries()) await reportClicks(sdks[i % sdks.length], server, item);
}

/** A live server of an earlier version in its second round, whose ranks are no longer the catalogue's order. */
export async function serverInSecondRound({ bin, sdk }, settings = {}) {
  const round = { minReports: REPORTS_A_ROUND, windowSeconds: 0 };
  const server = await releasedServer(bin, { round, ...settings });
  await reportCounts([sdk], server, { [sku(30)]: 7, [sku(20)]: 3 });
  await reachOpenRound(server, 2);
  expect((await catalogueModel(server)).items.slice(0, 2)).toEqual([sku(30), sku(20)]);
  return server;
}

/** Long-term popularity must be in this order, and every other item's must be far lower. */
export async function expectLearned(server, order: string[]) {
  const { items, live } = await catalogueModel(server);
  const [logs] = live!.popularity;
  expect(items.filter((_, row) => logs[row] > logs[items.indexOf(sku(39))] + 0.5)).toEqual(order);
}
