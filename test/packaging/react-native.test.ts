import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { unseal } from '@hushrec/aggregator/internal/native-crypto.js';
import { checkPayload } from '@hushrec/shared/privacy';
import { decodeReport } from '@hushrec/shared/protocol';
import { ROOT, run } from '../support/command.js';
import { newDevice, scratchFolder } from '../support/deployment.js';
import { firstRound, wholeFile } from '../support/published-files.js';
import { dataset, ids, planOf, stagedServer } from '../support/staged-server.js';

const tools = createRequire(join(ROOT, 'test/tools/package.json'));

/** The built SDK in an app that has only timers, AbortController and a fetch without streams, which replays `server`. */
function appFor(server) {
  const contents = `
    import { createRecommender, fromAsyncStorage } from '@hushrec/client-sdk';
    globalThis.AbortController = function () { this.signal = {}; this.abort = () => {}; };
    // Hermes's own shell fires every timer at once, which would be a time-out on every request.
    globalThis.setTimeout = ((real) => (work, delay) => (delay < 10000 ? real(work, delay) : 0))(setTimeout);
    const values = {};
    const store = { getItem: async (key) => values[key], setItem: async (key, value) => (values[key] = value), removeItem() {} };
    const bodies = ${JSON.stringify({ accepted: [...Buffer.from('{"status":"accepted"}')], status: [...Buffer.from(JSON.stringify(server.status()))], model: [...server.stage.model], ...Object.fromEntries([...server.stage.files].map(([name, bytes]) => [name, [...bytes]])), budget: [...Buffer.from('{"heaviest":4096,"reports":0,"answered":false}')] })};
    let report;
    const fetch = async (url, init) => {
      if (init.body) report = Array.from(init.body);
      const body = init.body ? bodies.accepted : url.endsWith('/round') ? bodies.status : url.endsWith('/budget') ? bodies.budget : bodies[url.split('/').pop()] ?? bodies.model;
      return { status: init.body ? 202 : 200, headers: { get: () => null }, arrayBuffer: async () => new Uint8Array(body).buffer };
    };
    const options = { url: 'https://unused.test', privacy: { trust: 'central', maxEpsilon: 4 }, storage: fromAsyncStorage(store), fetch };
    (async () => {
      const first = await createRecommender(options);
      await first.rate('${ids[0]}', 5);
      await first.setConsent(true);
      const refusal = (await first.sync()).error;
      const randomBytes = (count) => new Uint8Array(count).map(() => Math.random() * 256);
      const second = await createRecommender({ ...options, randomBytes });
      const { outcome, error } = await second.sync();
      await second.close();
      return { refusal: refusal.code + refusal.message, outcome: error?.message ?? outcome, report, list: second.recommend() };
    })().then((result) => print(JSON.stringify(result)), (error) => print(JSON.stringify({ crash: error.stack })));`;
  return buildSync({
    stdin: { contents, resolveDir: ROOT },
    conditions: ['react-native'],
    bundle: true,
    target: 'es2016',
    write: false,
  }).outputFiles[0].text;
}

const ENGINES = {
  'a bare context': (app: string) =>
    new Promise<string>((print) => {
      const hidden = { WebAssembly: undefined, BigInt: undefined, SharedArrayBuffer: undefined };
      runInNewContext(
        app,
        { print, setTimeout, clearTimeout, ...hidden },
        { contextCodeGeneration: { strings: false, wasm: false } },
      );
    }),
  async Hermes(app: string) {
    // React Native's bundler does the same: this Hermes has no classes and no block scope.
    const plugins = ['classes', 'block-scoping'].map((name) => tools.resolve(`@babel/plugin-transform-${name}`));
    const file = join(scratchFolder(), 'app.js');
    writeFileSync(file, tools('@babel/core').transformSync(app, { plugins, compact: true, configFile: false }).code);
    const { stdout, stderr } = await run(join(ROOT, 'test/tools/node_modules/hermes-engine-cli/linux64-bin/hermes'), [
      '-w',
      file,
    ]);
    return stdout || JSON.stringify({ crash: stderr });
  },
};

test.each(Object.keys(ENGINES).flatMap((engine) => ['central', 'local'].map((trust) => [engine, trust])))(
  'on %s, under %s, it asks for randomBytes, then sends a valid report and ranks as Node does',
  async (engine, trust) => {
    const server = await stagedServer();
    const plan = planOf({ trust });
    Object.assign(server.stage, { plan, round: plan.rounds.length - 1 });
    const { report, list, ...rest } = JSON.parse(await ENGINES[engine](appFor(server)));
    expect(rest).toEqual({
      refusal: expect.stringMatching(/^no-randomness.*Pass a `randomBytes`/),
      outcome: 'contributed',
    });
    const { reportId, ...envelope } = decodeReport(Uint8Array.from(report));
    expect(
      checkPayload(plan.trust, plan.rounds.at(-1)!, unseal(envelope, server.stage.keys.sealing)!, reportId),
    ).toBeDefined();

    const { rec } = await newDevice(server);
    await rec.rate(ids[0], 5);
    await rec.sync();
    expect(list).toMatchObject(rec.recommend().map(({ item, score }) => ({ item, score: expect.closeTo(score, 6) })));
  },
);

test.each(['in files', 'whole'])(
  'on Hermes, with a model that is %s, it sends a valid live report and ranks by titles',
  async (form) => {
    const server = await stagedServer();
    const titles = { [ids[0]]: 'Чайник красный', [ids[7]]: 'Чайник синий' };
    const items = ids.map((id) => ({ id, title: titles[id] }));
    const { plan, parts, manifest, files } = firstRound(items, { feedback: dataset.feedback, scale: dataset.scale });
    Object.assign(server.stage, { plan }, form === 'whole' ? { model: wholeFile(parts) } : { manifest, files });
    const { report, list, outcome, crash } = JSON.parse(await ENGINES.Hermes(appFor(server)));
    expect([crash, outcome, list?.[0].item]).toEqual([undefined, 'contributed', ids[7]]);
    const { reportId, live, ...envelope } = decodeReport(Uint8Array.from(report));
    const payload = unseal(envelope, server.stage.keys.sealing)!.subarray(32);
    expect(payload.some(Boolean)).toBe(true);
    expect(checkPayload('central', plan.rounds[0], payload, reportId, live!.weight)).toBeDefined();
  },
);

test.each([
  ['.', './client'],
  ['packages/client-sdk', '.'],
])("in %s, React Native's file names each module that it loads, as its bundler demands", (folder, entry) => {
  const read = (path: string) => readFileSync(join(ROOT, folder, path), 'utf8');
  const code = read(JSON.parse(read('package.json')).exports[entry].default['react-native']);
  expect(code.match(/\b(import|require)\([^)]*\)/g)).toEqual(['require("./proving.js")']);
});
