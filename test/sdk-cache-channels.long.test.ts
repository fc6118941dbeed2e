import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { differenceIn } from './support/attacks.js';
import { ROOT } from './support/command.js';
import { hostileModel, hostilePlan } from './support/hostile-rounds.js';
import { counting } from './support/virtual-time.js';

const sdk = counting(readFileSync(process.env.SDK_BUNDLE ?? join(ROOT, 'packages/client-sdk/dist/index.js'), 'utf8'));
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
