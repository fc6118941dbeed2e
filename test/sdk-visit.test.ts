import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { native } from '@hushrec/aggregator';
import { memoryStorage } from '@hushrec/client-sdk/internal';
import { toHex } from '@hushrec/shared/encoding';
import { decodeReport, digest, signStatus } from '@hushrec/shared/protocol';
import { newDevice } from './support/deployment.js';
import { hostileModel, hostilePlan, itemId } from './support/hostile-rounds.js';
import { KEYS } from './support/watched-device.js';

const MINUTE = 60_000;
const START = 1.8e12;
const MODEL = hostileModel({ feedback: 'clicks', width: 1, items: 4, ownCells: 4, isLive: true });
const QUERIES = [4, 12].map((rows) => [rows, 1]);
/** To the second, since a timer of no length may take a millisecond. */
const minutes = () => Math.round((Date.now() - START) / 1000) / 60;

let window: EventTarget;
let pages: any[];

beforeEach(() => {
  vi.useFakeTimers({ now: START, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  // Without jitter, syncs are exactly one interval apart.
  vi.spyOn(Math, 'random').mockReturnValue(0.5);
  [window, pages] = [new EventTarget(), []];
  vi.stubGlobal('addEventListener', (name, handler) => window.addEventListener(name, handler));
  vi.stubGlobal('removeEventListener', (name, handler) => window.removeEventListener(name, handler));
  vi.stubGlobal('document', { visibilityState: 'visible', baseURI: 'https://shop.example/tea' });
  vi.stubGlobal('location', new URL('https://shop.example/tea'));
  vi.stubGlobal('WebSocket', undefined);
});

afterEach(async () => {
  for (const rec of pages) await rec.close();
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

async function settle() {
  await new Promise(setImmediate);
  for (const { syncer } of pages) await syncer.syncInTurn(async () => {});
}

/** Lets time pass, and lets whatever a timer starts finish before the next timer fires. */
async function wait(duration: number) {
  const state = { isOver: false };
  setTimeout(() => (state.isOver = true), duration * MINUTE);
  for (await settle(); !state.isOver; await settle()) vi.advanceTimersToNextTimer();
}

const fire = (name: string, fields = {}, target = window) => {
  const event = new Event(name, { cancelable: true });
  for (const [field, value] of Object.entries(fields)) Object.defineProperty(event, field, { value });
  target.dispatchEvent(event);
  return event;
};

function setVisibility(visibilityState: string) {
  Object.assign(document, { visibilityState });
  fire('visibilitychange');
  return wait(0);
}

async function leave(rec) {
  fire('pagehide');
  await settle();
  await rec.close();
}

/** One device, and a server that takes every report unless `refusal` names a problem. Its tokens say when they were made. */
function newSite(trust = 'central', quietSeconds?: number) {
  const storage = memoryStorage();
  const site = { round: 1, refusal: '', isDown: false, requests: [] as string[], reports: [] as any[] };
  const rounds = new Map<string, number>();
  const statuses = new Map<number, object>();
  const status = () => {
    const windows = quietSeconds === undefined ? {} : { windows: { enough: 1, quietSeconds, every: [1, 1] } };
    const plan = { ...hostilePlan(trust, 'live', QUERIES, `round ${site.round}`), ...windows };
    const [sealingKey, signingKey] = [KEYS.sealing[0], KEYS.signing].map(({ publicKey }) => toHex(publicKey));
    const model = digest(MODEL, native);
    const fields = { sequence: site.round, plan, round: { index: 0, model }, model, sealingKey, signingKey };
    if (!statuses.has(site.round))
      statuses.set(site.round, signStatus({ version: 1, formerKeys: [], ...fields } as never, KEYS.signing.secretKey));
    return statuses.get(site.round);
  };
  const answer = (path: string, { body, headers }): [number, unknown] => {
    site.requests.push(`${minutes()} ${path.split('?')[0]}`);
    if (path === '/v1/round') return [200, status()];
    if (path.startsWith('/v1/models')) return [200, MODEL];
    if (!body) return [200, { heaviest: 4096, reports: 0, answered: false }];
    const { planId } = decodeReport(body);
    if (!rounds.has(planId)) rounds.set(planId, site.round);
    const tokenAge = minutes() - Number(headers.authorization.slice('Bearer '.length));
    site.reports.push({ round: rounds.get(planId), at: minutes(), tokenAge });
    if (site.isDown) throw new Error('down');
    return site.refusal ? [409, { type: `urn:hushrec:problem:${site.refusal}` }] : [202, { status: 'accepted' }];
  };
  const fetch = async (url: string, init) => {
    const [code, body] = answer(new URL(url).pathname, init);
    const bytes = body instanceof Uint8Array ? body : Buffer.from(JSON.stringify(body));
    return { status: code, headers: new Map(), arrayBuffer: async () => bytes };
  };
  const open = async (intervalSeconds = 300): Promise<any> => {
    const options = { storage, fetch, privacy: { trust }, token: () => String(minutes()) };
    const { rec } = await newDevice({ url: 'http://mock' }, options);
    pages.push(rec);
    rec.startSync({ intervalSeconds });
    await wait(0);
    return rec;
  };
  /** The rounds that the device has been charged for. One that it has not reported to is undefined. */
  const paid = async () =>
    JSON.parse((await storage.get('hushrec:default:ledger'))!).value.charges.map(({ planId }) => rounds.get(planId));
  return Object.assign(site, { open, paid, times: () => site.reports.map(({ at }) => at) });
}

const itemsSent = async (rec) =>
  (await rec.exportData()).sent.map(({ contents }) => contents.parts[0].items.map((id) => Number(id[5])).sort());

describe('a visit pays once', () => {
  test.each(['central', 'local'])('under %s, in any tab or page, however many rounds pass', async (trust) => {
    const site = newSite(trust);
    const first = await site.open();
    await wait(31);
    await site.open();
    for (site.round = 2; site.round < 4; site.round++) await wait(40);
    await leave(first);
    await site.open();
    await wait(40);
    expect(await site.paid()).toEqual([1]);
  });

  test.each([
    [300, 29, [1]],
    [300, 31, [1, 2]],
    [3600, 119, [1]],
    [3600, 121, [1, 2]],
  ])('with syncs every %i seconds, a tab that is hidden for %i minutes pays for %j', async (interval, away, paid) => {
    const site = newSite();
    await site.open(interval);
    await setVisibility('hidden');
    site.round++;
    await wait(away);
    await setVisibility('visible');
    await wait(1);
    expect(await site.paid()).toEqual(paid);
  });

  test('and an app that is never closed pays once a day', async () => {
    const site = newSite();
    await site.open(7000);
    await wait(1);
    site.round++;
    await wait(23 * 60);
    expect(await site.paid()).toEqual([1]);
    await wait(3 * 60);
    site.round++;
    await wait(4 * 60);
    expect(await site.paid()).toEqual([1, 2]);
  });

  test('even if its report failed and is owed', async () => {
    const site = Object.assign(newSite(), { isDown: true });
    await site.open();
    await wait(0.25);
    Object.assign(site, { isDown: false, round: 2 });
    await wait(6);
    expect([await site.paid(), site.reports.length > 1]).toEqual([[1], true]);
  });

  test('but an unused ticket is exchanged, and sync() answers any round', async () => {
    const site = newSite('local');
    const rec = await site.open();
    site.round++;
    await wait(31);
    expect(await site.paid()).toEqual([2]);
    site.round++;
    expect((await rec.sync()).outcome).toBe('contributed');
    expect(await site.paid()).toEqual([2, 3]);
  });

  test("but revisions that came too late for an earlier visit's report are no payment", async () => {
    const site = newSite();
    await leave(await site.open());
    await wait(40);
    site.refusal = 'round-closed';
    await site.open();
    await wait(1);
    Object.assign(site, { refusal: '', round: 2 });
    await wait(6);
    expect(await site.paid()).toEqual([1, 2]);
  });

  test('but a clock that was once ahead does not stop later visits', async () => {
    const site = newSite();
    vi.setSystemTime(START + 1e10);
    await leave(await site.open());
    vi.setSystemTime(START);
    for (site.round = 2; site.round < 4; site.round++) await leave(await site.open());
    expect(await site.paid()).toEqual([1, 2]);
  });
});

describe('when the round changes in a visit', () => {
  async function changed() {
    const site = newSite();
    const rec = await site.open();
    await rec.click(itemId(0));
    await wait(1);
    site.round++;
    await wait(5);
    await rec.click(itemId(1));
    return { site, rec };
  }

  test('the last revision goes to the earlier round, with a fresh token', async () => {
    const { site, rec } = await changed();
    await setVisibility('hidden');
    expect([site.reports.at(-1), await itemsSent(rec)]).toEqual([{ round: 1, at: 6, tokenAge: 1 }, [[0, 1]]]);
  });

  test('later syncs do not prolong the ticket', async () => {
    const { site } = await changed();
    await wait(70);
    await setVisibility('hidden');
    expect(site.times().at(-1)).toBe(55.25);
  });

  test('a revision that comes too late is no error, is the last, and leaves its events to the next report', async () => {
    const { site, rec } = await changed();
    const errors = new Set();
    rec.subscribe(() => errors.add(rec.getSnapshot().error));
    site.refusal = 'round-closed';
    await wait(20);
    await setVisibility('hidden');
    expect([site.times(), [...errors]]).toEqual([[0.25, 5.25, 10.25], [undefined]]);
    site.refusal = '';
    await rec.sync();
    expect(await itemsSent(rec)).toEqual([[0], [1]]);
  });

  test.each([
    ['round-closed', 0],
    ['account-spent', 1],
  ])('%s, after %i delivered revisions, is still an error', async (refusal, delivered) => {
    const site = newSite();
    const rec = await site.open();
    await wait(delivered);
    site.refusal = refusal;
    expect((await rec.sync()).error.code).toBe('report-refused');
  });
});

describe('a report that the server counts once it is quiet', () => {
  async function visit(quietSeconds, intervalSeconds, clicks = 0) {
    vi.setSystemTime(START);
    const site = newSite('central', quietSeconds);
    const rec = await site.open(intervalSeconds);
    for (let i = 0; i < 5; i++) {
      if (i < clicks) await rec.click(itemId(i));
      await wait(9);
    }
    const [times, requests, reports] = [site.times(), [...site.requests], [...site.reports]];
    await rec.close();
    return { times, requests, reports };
  }
  const gapsOf = (times: number[]) => times.slice(1).map((time, i) => Math.round(60 * (time - times[i])));

  test.each([
    [120, 80],
    [600, 400],
    [1, 60],
  ])('after %i seconds is revised every %i, for half an hour, with a fresh token', async (quiet, gap) => {
    const site = await visit(quiet, 3600);
    expect(new Set(gapsOf(site.times))).toEqual(new Set([gap]));
    const last = site.times.at(-1);
    expect([last <= 30, last + Math.max(quiet, gap) / 60 >= 30]).toEqual([true, true]);
    expect(Math.max(...site.reports.map(({ tokenAge }) => tokenAge))).toBeLessThanOrEqual(5);
  });

  test('is revised between syncs, at the same times whatever the visitor does', async () => {
    const site = await visit(120, 300);
    expect(Math.max(...gapsOf(site.times.filter((time) => time < 29)))).toBe(80);
    expect((await visit(120, 300, 3)).requests).toEqual(site.requests);
  });

  test.each([
    [0, 300],
    [451, 300],
    [1800, 3600],
  ])('after %i seconds adds no request to syncs every %i', async (quiet, interval) => {
    expect((await visit(quiet, interval)).requests).toEqual((await visit(undefined, interval)).requests);
  });

  test('is not revised by a hidden page', async () => {
    const site = newSite('central', 120);
    await site.open();
    await wait(2);
    await setVisibility('hidden');
    await wait(10);
    expect(gapsOf(site.times())).toEqual([80, 25]);
  });
});

describe('the one report under local', () => {
  test.each([20, 300, 86_400])('leaves 30 minutes into the visit, with syncs every %i seconds', async (interval) => {
    const site = newSite('local');
    await site.open(interval);
    await wait(31);
    expect(site.reports).toEqual([{ round: 1, at: 30, tokenAge: 0 }]);
  });

  test('leaves with the visitor, with a fresh token', async () => {
    const site = newSite('local');
    const rec = await site.open(86_400);
    await wait(22);
    await leave(rec);
    expect(site.reports).toEqual([{ round: 1, at: 22, tokenAge: 2 }]);
  });

  const element = (attributes: object, fields = {}) => ({
    hasAttribute: (name) => name in attributes,
    getAttribute: (name) => attributes[name] ?? null,
    ...fields,
  });
  const click = (href: string, { target = '', ...attributes }: any = {}, keys = {}) => {
    const link = element({ href, ...attributes }, { tagName: 'A', href: new URL(href, location.href).href, target });
    return fire('click', { composedPath: () => [{ tagName: 'IMG' }, link, window], ...keys });
  };
  const submit = (form: object, button = {}) => fire('submit', { target: element(form), submitter: element(button) });
  const navigate = (url: string, sameDocument = false, downloadRequest: string | null = null) =>
    fire('navigate', { destination: { url, sameDocument }, downloadRequest }, globalThis.navigation);
  const intercept = () => fire('currententrychange', {}, Object.assign(globalThis.navigation, { transition: {} }));
  const [OWN, OTHER] = ['https://shop.example/cups', 'https://other.example/'];

  test.each<[string, string, boolean, () => unknown]>([
    ['neither', 'a link', true, () => click('/cups')],
    ['neither', 'a form', true, () => submit({})],
    ['neither', 'a link to another site', false, () => click(OTHER)],
    ['neither', 'a link that the app handles', false, () => click('/cups').preventDefault()],
    ['neither', 'a link within the page', false, () => click('#cups')],
    ['neither', 'a link to a new tab', false, () => click('/cups', { target: '_blank' })],
    ['neither', 'a click with Ctrl', false, () => click('/cups', {}, { ctrlKey: true })],
    ['neither', 'a download', false, () => click('/cups', { download: '' })],
    ['neither', 'a link long ago', false, () => click('/cups') && wait(0.2)],
    ['neither', 'a link, and Back', false, () => click('/cups') && fire('pageshow', { persisted: true }) && wait(0)],
    ['neither', 'a form that the app handles', false, () => submit({}).preventDefault()],
    ['neither', "a dialog's form", false, () => submit({ method: 'dialog' })],
    ['neither', 'a button that posts elsewhere', false, () => submit({}, { formaction: OTHER })],
    ['navigation', 'a page load', true, () => navigate(OWN)],
    ['navigation', 'a page of another site', false, () => navigate(OTHER)],
    ['navigation', 'a change of address', false, () => navigate(OWN, true)],
    ['navigation', 'a download', false, () => navigate(OWN, false, '')],
    ['navigation', 'an intercepted load', false, () => navigate(OWN) && intercept()],
    ['pageswap', 'a page load', true, () => fire('pageswap', { activation: {} })],
    ['pageswap', 'a redirect to another site', false, () => navigate(OWN) && fire('pageswap', { activation: null })],
  ])('in a browser with %s, waits for the next page after %s: %s', async (support, _, waits, act) => {
    if (support !== 'neither') vi.stubGlobal('navigation', new EventTarget());
    if (support === 'pageswap') vi.stubGlobal('onpageswap', null);
    const site = newSite('local');
    const rec = await site.open();
    await wait(4);
    await act();
    await leave(rec);
    await site.open();
    await wait(27);
    expect(site.times().map(Math.floor)).toEqual([waits ? 30 : 4]);
  });
});
