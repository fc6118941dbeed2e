import { keysFrom, native, newKeyFile } from '@hushrec/aggregator';
import { toHex } from '@hushrec/shared/encoding';
import { publicUniform } from '@hushrec/shared/math';
import { decodeReport, digest, signStatus } from '@hushrec/shared/protocol';
import { seededBytes } from '@hushrec/simulator/internal/seeded.js';
import { throughEngine } from './engine-page.js';
import { hostileFiles, hostileModel, itemId } from './hostile-rounds.js';
import { digestOf } from './published-files.js';
import { VirtualTime } from './virtual-time.js';

export const KEYS = keysFrom(newKeyFile(seededBytes('hostile')));
const [sealingKey, signingKey] = [KEYS.sealing[0], KEYS.signing].map(({ publicKey }) => toHex(publicKey));
const helperKey = toHex(native.keyPair(seededBytes('helper')(32)).publicKey);

const NETWORK_MILLISECONDS = 20;
/** Each page begins at a multiple of this, whatever the one before took. */
const PAGE_MILLISECONDS = 600_000;
/** Closer times count as equal. A waiting page reads the clock every few steps. */
const TOLERANCE_MILLISECONDS = 0.05;

export interface Scenario {
  trust: string;
  /** One page is opened for each. `model` and `catalogue` are what `hostileModel` or, with `deltas`, `hostileFiles` takes, or its result. */
  pages: { plan: object; model: any; catalogue?: any; answers?: number[]; probeMilliseconds?: number }[];
  /** Whether the app calls startSync(), and not sync(). */
  inBackground?: boolean;
  /** Whether a page ends by closing, with a last click if there is a history, and not by being hidden. */
  closes?: boolean;
  /** Whether the bundle is a worker's engine. The server may see each report that it prepares, as soon as the page has it. */
  inWorker?: boolean;
  section?: string;
  /** The storage's size in characters, and the time of one step of code. */
  quota?: number;
  stepNanoseconds?: number;
}

/** Storage of limited size, which does one thing at a time and takes longer for longer text. */
function storageOn(time: VirtualTime, quota: number) {
  const values = new Map<string, string>();
  let [used, busyUntil] = [0, 0];
  const later = (text = '') => {
    busyUntil = Math.max(busyUntil, time.now) + 0.02 + text.length * 1e-5;
    return time.sleep(busyUntil - time.now);
  };
  const put = (key: string, text?: string) => {
    const growth = (text?.length ?? 0) - (values.get(key)?.length ?? 0);
    if (growth > 0 && used + growth > quota) throw new Error('QuotaExceededError');
    used += growth;
    if (text === undefined) values.delete(key);
    else values.set(key, text);
    return later(text);
  };
  const get = (key: string, text = values.get(key)) => later(text).then(() => text);
  return { get, set: async (key, text) => put(key, text), remove: async (key) => put(key) };
}

/** Plays the scenario on a device with these events, and gives everything that the server could note. */
export async function watch(load, scenario: Scenario, itemsUsed: number[]) {
  const { trust, pages, inBackground, inWorker, closes, quota = 5_000_000, stepNanoseconds = 5 } = scenario;
  const time = new VirtualTime(stepNanoseconds * 1e-6);
  const storage = storageOn(time, quota);
  const seen: { time: number; what: string }[] = [];
  const reports: Uint8Array[] = [];
  const outcomes: string[] = [];
  const note = (what: string) => seen.push({ time: time.now, what });

  function openPage(name: string, fetch?, onSocket?) {
    const handlers = new Map<string, Function>();
    const randomBytes = seededBytes(name);
    const performance = { now: () => ((time.work.steps += 1000 / stepNanoseconds), time.now) };
    const globals = {
      setTimeout: (act, milliseconds) => time.after(milliseconds, act),
      clearTimeout: time.cancel,
      Date: Object.assign(function () {}, { now: () => 1.8e12 + Math.floor(time.now) }),
      Math: Object.create(Math, { random: { value: publicUniform(name) } }),
      JSON: { ...{ stringify: JSON.stringify }, parse: (text) => ((time.work.steps += text.length), JSON.parse(text)) },
      WebSocket: function (this: any) {
        note('socket');
        onSocket(Object.assign(this, { close() {} }));
      },
      globalThis: {
        performance,
        crypto: { getRandomValues: (bytes) => randomBytes(bytes.length) },
        addEventListener: (event, handler) => handlers.set(event, handler),
      },
    };
    const privacy = { trust, maxEpsilon: 0.1, serverKey: signingKey, helperKey };
    const options = { url: 'http://mock', privacy, storage, token: 't', section: scenario.section };
    const onPrepared = ({ body, until, waitsUntil }) => {
      reports.push(body);
      note(JSON.stringify({ prepared: body.length, live: decodeReport(body).live, until, waitsUntil }));
    };
    const opening = inWorker
      ? throughEngine(load({ ...globals, fetch }, time.work), options, onPrepared)
      : load(globals, time.work).createRecommender({ ...options, fetch });
    return opening.then((rec) => ({ rec, hide: () => handlers.get('pagehide')?.() }));
  }

  async function useItems() {
    const { rec } = await openPage('first');
    for (const item of itemsUsed)
      await Promise.allSettled([rec.rate(itemId(item), 1 + (item % 5)), rec.click(itemId(item))]);
    for (const item of itemsUsed.slice(0, 20))
      await rec.click(itemId(item), { shelf: 'home', count: 0, value: item }).catch(() => {});
    await rec.setConsent(true).catch(() => {});
    await rec.close();
  }

  async function visit(
    { plan, model, catalogue, answers = [202], probeMilliseconds }: Scenario['pages'][0],
    page: number,
  ) {
    const [served, manifests] = [new Map<string, Uint8Array>(), {}];
    const publish = (given: any): string => {
      const made =
        given instanceof Uint8Array || given.manifest
          ? given
          : (given.deltas === undefined ? hostileModel : hostileFiles)(given);
      const name = made.manifest ? (made.digest ?? digestOf(made.manifest)) : digest(made, native);
      for (const [own, bytes] of made.files ?? [[name, made]]) served.set(own, bytes);
      if (made.manifest) manifests[name] = made.manifest;
      return name;
    };
    const named = publish(model);
    const models = {
      round: { index: 0, model: named },
      model: named,
      catalogue: catalogue && publish({ ...catalogue, isLive: catalogue.deltas === undefined, width: 1 }),
      manifests: Object.keys(manifests).length > 0 ? manifests : undefined,
    };
    const keys = { sealingKey, signingKey, helperKeys: [helperKey], formerKeys: [] };
    const status = signStatus(
      { version: 1, sequence: page, plan, ...models, ...keys } as never,
      KEYS.signing.secretKey,
    );
    const bodies = { '/v1/round': status, '/v1/budget': { heaviest: 4096, reports: 0, answered: false } };
    let [socket, posts, probes]: any[] = [undefined, 0, 0];

    async function fetch(url: string, { body, keepalive, headers }) {
      const path = url.slice('http://mock'.length);
      const { planId, round, live } = body ? decodeReport(body) : ({} as any);
      const repeats = body && reports.findIndex((earlier) => Buffer.compare(earlier, body) === 0);
      note(JSON.stringify({ path, headers, keepalive, size: body?.length, planId, round, live, repeats }));
      if (body) reports.push(body);
      await time.sleep(NETWORK_MILLISECONDS);
      // A busy device is slow to act on its socket, so the server prods it after each answer.
      const prod = probes++ % 2 ? 'onmessage' : 'onclose';
      if (probeMilliseconds !== undefined && probes < 12) time.after(probeMilliseconds, () => socket?.[prod]());
      const code = body ? answers[posts++ % answers.length] : 200;
      bodies['/v1/reports'] = code < 300 ? { status: 'accepted' } : { type: 'urn:hushrec:problem:any' };
      const sent =
        served.get(path.replace('/v1/models/', '')) ?? Buffer.from(JSON.stringify(bodies[path.split('?')[0]] ?? {}));
      return { status: code, headers: { get: () => null }, arrayBuffer: async () => sent };
    }

    const start = (page + 1) * PAGE_MILLISECONDS;
    await time.sleep(start - time.now);
    const { rec, hide } = await openPage(`page ${page}`, fetch, (opened) => (socket = opened));
    if (inBackground) {
      rec.subscribe(() => rec.recommend());
      rec.startSync({ intervalSeconds: 6 });
    } else
      for (let i = 0; i < 2; i++)
        outcomes.push(await rec.sync().then(({ outcome, error }) => (outcome === 'failed' ? error.code : outcome)));
    await time.sleep(start + 10_000 - time.now);
    const leftAt = time.now;
    if (closes && itemsUsed.length > 0) rec.click(itemId(0)).catch(() => {});
    time.work.steps -= Math.round((time.now - leftAt) / (stepNanoseconds * 1e-6));
    hide();
    const noted = seen.length;
    await time.sleep(1000);
    await rec.close();
    socket = undefined;
    // A page that has closed makes no more requests.
    if (closes) seen.length = noted;
  }

  await time.run(useItems());
  for (const [page, round] of pages.entries()) await time.run(visit(round, page));
  const log = await time.run(storage.get('hushrec:default:contents'));
  return { seen, reports, outcomes, contents: log ? JSON.parse(log).value.map(({ contents }) => contents) : [] };
}

/** What the server could tell two runs apart by, if anything: a request, or else the largest gap in time. */
export function difference({ seen: a }: Awaited<ReturnType<typeof watch>>, { seen: b }: { seen: typeof a }) {
  const pairs = Array.from({ length: Math.max(a.length, b.length) }, (_, i) => ({ one: a[i], other: b[i] }));
  const unlike = pairs.find(({ one, other }) => one?.what !== other?.what);
  if (unlike) return { kind: 'request', ...unlike };
  const gap = ({ one, other }) => Math.abs(one.time - other.time);
  const [widest] = pairs.sort((first, second) => gap(second) - gap(first));
  return gap(widest) > TOLERANCE_MILLISECONDS ? { kind: 'time', milliseconds: gap(widest), ...widest } : undefined;
}
