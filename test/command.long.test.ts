import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hushrec } from './support/command.js';
import { scratchFolder } from './support/deployment.js';

test('simulate --json prints one object, the same for one seed', async () => {
  const result = async (seed: string) => ({
    ...JSON.parse((await hushrec('simulate', '--users', '200', '--seed', seed, '--json')).stdout),
    seconds: 0,
  });
  const first = await result('5');
  const number = expect.any(Number);
  expect(first).toMatchObject({
    users: 200,
    items: number,
    events: number,
    privacy: { trust: 'central', epsilon: expect.closeTo(4, 4), delta: 1e-5 },
    metrics: { rmse: number },
    baselines: { noSharing: number },
    bytesUpPerDevice: number,
    bytesDownPerDevice: number,
  });
  expect(await result('5')).toEqual(first);
  expect((await result('6')).metrics).not.toEqual(first.metrics);
});

test('--predictions follows the test file, keeps ids as text, and gives the printed RMSE', async () => {
  const [data, held, out] = ['train.csv', 'test.csv', 'out.csv'].map((name) => join(scratchFolder(), name));
  writeFileSync(data, 'user,item,rating\n007,a,5\n7,a,1\n7,"b,c",2\n');
  writeFileSync(held, 'user,item,rating\n7,=SUM(A1),2\n007,"b,c",4\n');
  const { stdout } = await hushrec(
    'simulate',
    '--data',
    data,
    '--test',
    held,
    '--scale',
    '1:5',
    '--predictions',
    out,
    '--json',
  );
  const [, first, second] = /^user,item,prediction\n7,'=SUM\(A1\),([\d.]+)\n007,"b,c",([\d.]+)\n$/.exec(
    readFileSync(out, 'utf8'),
  )!;
  expect(JSON.parse(stdout).metrics.rmse).toBeCloseTo(
    Math.hypot(Number(first) - 2, Number(second) - 4) / Math.SQRT2,
    5,
  );
  for (const input of [data, `${data}#part`])
    expect((await hushrec('simulate', '--data', input, '--predictions', data)).stderr).toContain('would overwrite');
});

test.each([
  ['simulate --epsilon 0', 'above 0'],
  ['simulate --epsilon 1e999', 'above 0'],
  ['simulate --scale 5:1', 'such as 1:5'],
  ['simulate --trust nobody', 'Choose from'],
  ['simulate --data missing.csv', 'missing.csv'],
  ['simulate --test held.csv', 'go with --data'],
  ['init somewhere --items x.csv --trust central --epsilon 4 --users 10', 'Add --scale'],
  ['simulate --users 50 --mechanism duchi', 'use --trust local'],
  ['budget --releases 3', 'Give either'],
  ['serve missing-folder', 'hushrec init'],
])('"%s" fails with a remedy and no stack', async (line, remedy) => {
  const { code, stdout, stderr } = await hushrec(...line.split(' '));
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toContain(remedy);
  expect(stderr).not.toContain('    at ');
});

test('budget converts both ways, and what it prints never overspends', async () => {
  const budget = async (...flags: string[]) => (await hushrec('budget', '--releases', '10', ...flags)).stdout;
  expect(JSON.parse(await budget('--noise-multiplier', '5', '--json'))).toEqual({
    epsilon: expect.closeTo(2.8136, 3),
    delta: 1e-5,
    noiseMultiplier: 5,
    releases: 10,
  });
  const [, printed] = /multiplier ([\d.]+)/.exec(await budget('--epsilon', '1'))!;
  const { epsilon } = JSON.parse(await budget('--noise-multiplier', printed, '--json'));
  expect(epsilon).toBeLessThanOrEqual(1);
  expect(epsilon).toBeGreaterThan(0.999);
});

test('--central-epsilon reports both guarantees', async () => {
  const { stdout } = await hushrec(
    'simulate',
    '--users',
    '200',
    '--trust',
    'local',
    '--central-epsilon',
    '0.5',
    '--json',
  );
  expect(JSON.parse(stdout).privacy).toEqual({
    trust: 'local',
    epsilon: 4,
    delta: 0,
    centralEpsilon: expect.closeTo(0.5, 2),
    centralDelta: 1e-5,
  });
});
