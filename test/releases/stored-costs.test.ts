import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { catalogueModel, published, put, remove } from '../support/catalogue.js';
import { run } from '../support/command.js';
import { changeConfig, scratchFolder, startServer } from '../support/deployment.js';
import { spawnServer } from '../support/processes.js';
import { buildRelease } from '../support/release.js';

const { bin } = await buildRelease('d7e0b32');

test.each([
  ['live', []],
  ['scheduled', ['--users', '100']],
])('costs that a %s deployment stored stop reaching devices at the upgrade', async (_, flags) => {
  const [items, folder] = [join(scratchFolder(), 'items.csv'), scratchFolder()];
  writeFileSync(items, 'id,price,Wholesale price\na,12,4\nb,30,11');
  const usual = '--feedback clicks --trust central --epsilon 4'.split(' ');
  await run(process.execPath, [bin, 'init', folder, '--items', items, ...usual, ...flags]);
  const old = await spawnServer(folder, 0, {}, bin);
  await put(old, 'kite', { numbers: { price: 9, margin: 5 } });
  await remove(old, 'b');
  expect(JSON.stringify(await catalogueModel(old))).toMatch(/Wholesale.*margin/);
  await old.stop();

  changeConfig(folder, { logLevel: 'silent' });
  const server = await startServer(folder);
  expect(JSON.stringify(await catalogueModel(server))).not.toMatch(/Wholesale|margin/);
  expect(await published(server)).toEqual([
    { id: 'a', numbers: { price: 12 } },
    { id: 'kite', numbers: { price: 9 } },
  ]);
});
