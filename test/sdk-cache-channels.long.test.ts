import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { differenceIn } from './support/attacks.js';
import { ROOT } from './support/command.js';
import { hostileFiles, hostileModel, hostilePlan } from './support/hostile-rounds.js';
import { withDelta } from './support/published-files.js';
import { counting } from './support/virtual-time.js';

const bundle = readFileSync(process.env.SDK_BUNDLE ?? join(ROOT, 'packages/client-sdk/dist/index.js'), 'utf8');
const sdk = counting(bundle);
const LONG = Array.from({ length: 900 }, (_, i) => i);
const model = hostileModel({ bytes: 700_000 });
/** The reserved room and the model's two pieces leave too little for the long history. */
const quota = 1_425_000 + Math.ceil((4 * model.length) / 3);
const page = (seed: string, served = model, rows = 6) => ({
  plan: hostilePlan('split', rows > 6 ? 'taste' : 'summary', [[rows, rows > 6 ? 2 : 1]], seed),
  model: served,
  probeMilliseconds: 5,
});

const SECOND_PAGES = {
  'is served again': page('b'),
  'is followed by one that the device refuses': page('b', new Uint8Array(9)),
  'is followed by a small one': page('b', hostileModel({ width: 1 })),
  'is there while the ledger grows': page('b', model, 20_000),
};

test.each(Object.keys(SECOND_PAGES).flatMap((name) => [false, true].map((inBackground) => [name, inBackground])))(
  'a model that is cached beside one history only, and %s, shows the server nothing (in the background: %s)',
  async (name, inBackground) => {
    const scenario = { trust: 'split', pages: [page('a'), SECOND_PAGES[name]], quota, inBackground, closes: true };
    expect(await differenceIn(sdk, [scenario, [], LONG])).toBeUndefined();
  },
);

const LARGE = { bytes: 700_000, width: 1 };
const inFiles = hostileFiles(LARGE);
const livePage = (served) => ({
  plan: hostilePlan('split', 'live', [
    [900, 1],
    [12, 1],
  ]),
  model: served,
  probeMilliseconds: 5,
});
const afterFiles = (served, inBackground = false) => ({
  ...{ trust: 'split', pages: [livePage(inFiles), livePage(served)], inBackground, closes: true },
  quota: 1_430_000 + inFiles.manifest.catalogue[0].bytes,
});

const NEXT_MANIFESTS = {
  'are named again': inFiles,
  'gain a delta': hostileFiles({ ...LARGE, deltas: 1 }),
  'gain a delta that the device refuses': { ...inFiles, manifest: withDelta(inFiles.manifest, inFiles.files, [null]) },
  'are followed by small ones': hostileFiles({ width: 1 }),
};

test.each(Object.keys(NEXT_MANIFESTS).flatMap((name) => [false, true].map((inBackground) => [name, inBackground])))(
  'files that are cached beside one history only, and %s, show the server nothing (in the background: %s)',
  async (name, inBackground) => {
    expect(await differenceIn(sdk, [afterFiles(NEXT_MANIFESTS[name], inBackground), [], LONG])).toBeUndefined();
  },
);

test('a device that spared itself the requests for cached files would show the server its history', async () => {
  const thrifty = counting(bundle.replace('}, this.known, get,', '}, this.current, get,'));
  const scenario = afterFiles(NEXT_MANIFESTS['gain a delta']);
  expect(await differenceIn(thrifty, [scenario, [], LONG])).toMatchObject({ kind: 'request' });
});
