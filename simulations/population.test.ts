import { expect, test } from 'vitest';
import { scratchFiles } from '@hushrec/shared/testing';
import { loadPopulation } from './population.js';

const file = scratchFiles();

test('too many visits are refused', async () => {
  const text = Array.from({ length: 6000 }, (_, i) => `${i % 1000},${i}`).join('\n');
  const options = { data: file(text), feedback: 'clicks', seed: 1, replay: true } as const;
  await expect(loadPopulation({ ...options, visits: 6000, days: 6000 })).rejects.toThrow('limit of 5,000,000 visits');
});
