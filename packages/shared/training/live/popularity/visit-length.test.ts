import { expect, test } from 'vitest';
import { startAverages } from './published.js';
import { hasShortVisits } from './visit-length.js';

test.each([
  [3, 0.01, true],
  [90, 0.01, false],
  [3, 0.2, false],
])(
  'visits of %d items, with a noise of %d on each of 100 rates, are known to be short: %s',
  (length, noise, isShort) => {
    const each = (value: number) => new Float64Array(100).fill(value);
    const sums = { uses: each((7 * Math.sqrt(length)) / 100), exposures: each(7), variances: each((7 * noise) ** 2) };
    expect(hasShortVisits({ averages: [sums] } as never)).toBe(isShort);
  },
);

test('nothing is known of visits before the first release', () => {
  expect(hasShortVisits(startAverages())).toBe(false);
});
