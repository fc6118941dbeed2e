import { afterEach, expect, test, vi } from 'vitest';
import { chooseQuery } from '@hushrec/shared/internal/privacy/local/tuple.js';
import { seededBytes } from '@hushrec/shared/math';
import { DAY_MILLISECONDS, Random } from '@hushrec/shared/privacy';
import { REPORT_ID_BYTES } from '@hushrec/shared/protocol';
import { LIVE_QUERIES } from '@hushrec/shared/queries';
import { DirectDevice } from '@hushrec/simulator/internal/replay/direct-device.js';
import { CLICKS, itemsOf, Site } from './support/direct-site.js';

afterEach(() => vi.restoreAllMocks());

const REPORTS = 1200;
const VISITOR = { earlier: ['i1', 'i2'], now: ['i3', 'i1'] };

/** A site without noise, whose first round took an hour, and was four times as busy as the gradient needs. */
function busySite() {
  const site = new Site(itemsOf(10), { ...CLICKS, trust: 'none', epsilon: Infinity });
  return site.play(1, REPORTS, () => ({ now: [] }), 1 / 24);
}

/** Plays a round of like visitors, and gives the estimates that the server learns from. */
function estimatesOf(site: Site, reports: number) {
  const onRelease = (site.server.onRelease = vi.fn());
  site.play(1, reports, () => VISITOR);
  return onRelease.mock.calls[0][0].estimates;
}

test("about the stated part of reports answer the blend's query, and all of them count for popularity", () => {
  const site = busySite();
  const chance = site.published.live.chances!.blend;
  const [blend, popularity] = [LIVE_QUERIES.blend, LIVE_QUERIES.popularity].map((query) =>
    vi.spyOn(query, 'contribute'),
  );
  for (let i = 0; i < REPORTS; i++) site.report(VISITOR);
  expect(chance).toBeLessThan(0.5);
  expect(Math.abs(blend.mock.calls.length - chance * REPORTS)).toBeLessThan(
    3 * Math.sqrt(REPORTS * chance * (1 - chance)),
  );
  expect(popularity).toHaveBeenCalledTimes(REPORTS);
});

test('over evenly spread coins, the estimate is the gradient that asking everyone gives', () => {
  const [some, all] = [busySite(), busySite()];
  all.server.reviseModels((published) => ({ ...published, live: { ...published.live, chances: undefined } }));
  for (let i = 0; i < REPORTS; i++) {
    const reportId = new Uint8Array(REPORT_ID_BYTES);
    new DataView(reportId.buffer).setUint32(REPORT_ID_BYTES - 4, ((i + 0.5) / REPORTS) * 2 ** 32);
    some.report(VISITOR, reportId);
  }
  const chance = some.published.live.chances!.blend;
  const [estimate, exact] = [estimatesOf(some, 0).blend, estimatesOf(all, 1).blend];
  expect(Math.hypot(...exact.mean)).toBeGreaterThan(0.1);
  exact.mean.forEach((value, k) => expect(estimate.mean[k]).toBeCloseTo(value, 2));
  expect(estimate.reports).toBeCloseTo(chance * REPORTS);
});

test('whether a device is asked does not depend on its history', async () => {
  const { server } = busySite();
  const policy = { trust: 'none' as const, maxEpsilon: Infinity, delta: CLICKS.delta, periodDays: 30 };
  const blend = vi.spyOn(LIVE_QUERIES.blend, 'contribute');
  const askedWith = async (items: string[]) => {
    const asked: number[] = [];
    for (let seed = 0; seed < 60; seed++) {
      const device = new DirectDevice({ server, policy, skipped: [] });
      device.open(DAY_MILLISECONDS, true);
      for (const item of items) await device.click(item);
      blend.mockClear();
      device.report(DAY_MILLISECONDS + 1000, new Random(seededBytes(`device ${seed}`)));
      asked.push(blend.mock.calls.length);
    }
    return asked;
  };
  const asked = await askedWith(['i1']);
  expect(new Set(asked)).toEqual(new Set([0, 1]));
  expect(await askedWith(['i7', 'i2', 'i5', 'i9'])).toEqual(asked);
});

test('under local, only the query that the id chooses is computed, however busy the site is', () => {
  const site = new Site(itemsOf(10), { ...CLICKS, trust: 'local' }).play(1, REPORTS, () => ({ now: [] }), 1 / 24);
  const { queries, chances } = site.published.live;
  const spies = queries.map((name) => vi.spyOn(LIVE_QUERIES[name], 'contribute'));
  const ids = seededBytes('ids');
  const chosen = Array.from({ length: 100 }, () => {
    const reportId = ids(REPORT_ID_BYTES);
    const name = queries[chooseQuery(site.server.status.plan.rounds[0], reportId).index];
    vi.clearAllMocks();
    site.report(VISITOR, reportId);
    expect(queries.filter((_, i) => spies[i].mock.calls.length > 0)).toEqual(name === 'quality' ? [] : [name]);
    return name;
  });
  expect(chosen).toEqual(expect.arrayContaining(['popularity', 'blend']));
  expect(chances).toBeUndefined();
});
