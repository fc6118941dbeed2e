import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ATTACKS, differenceIn } from './support/attacks.js';
import { ROOT } from './support/command.js';
import { hostilePlan } from './support/hostile-rounds.js';
import { counting } from './support/virtual-time.js';
import { watch } from './support/watched-device.js';

const bundle = readFileSync(process.env.SDK_BUNDLE ?? join(ROOT, 'packages/client-sdk/dist/index.js'), 'utf8');
const sdk = counting(bundle);
const range = (length: number, first = 0) => Array.from({ length }, (_, i) => first + i);

test.each(Object.entries(ATTACKS))('%s shows the server nothing', async (_, attack) => {
  expect(await differenceIn(sdk, attack)).toBeUndefined();
});

test('a draft that is in time is sent, and one that is late or throws becomes the report of an empty history', async () => {
  const isEmpty = async (stepNanoseconds: number, step = 'taste', load = sdk) => {
    const pages = [{ plan: hostilePlan('split', step, [[300, 1]]), model: { width: 128, items: 300 } }];
    const { contents } = await watch(load, { trust: 'split', pages, stepNanoseconds }, range(600));
    return contents[0].parts[0].values.length === 0;
  };
  const throwing = counting(bundle.replace(/function eventsOf\(.*\{/, '$& throw new RangeError();'));
  expect([await isEmpty(5), await isEmpty(150), await isEmpty(5, 'taste', throwing)]).toEqual([false, true, true]);
});
