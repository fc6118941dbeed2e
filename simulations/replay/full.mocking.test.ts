import { expect, test, vi } from 'vitest';
import { settle } from '@hushrec/aggregator';
import { unprotected } from '../settings.js';
import { syntheticShop } from '../synthetic/index.js';
import { replay } from './replay.js';

vi.mock('@hushrec/aggregator/internal/rounds/settle.js', { spy: true });

test('a round that fails stops the replay, though the next one opens at once', async () => {
  const actual = await vi.importActual<{ settle: typeof settle }>('@hushrec/aggregator/internal/rounds/settle.js');
  vi.mocked(settle).mockImplementationOnce((...args) => ({
    ...actual.settle(...args),
    next: { failure: 'The model diverged.' },
  }));
  const shop = syntheticShop({ users: 15, visits: 5, days: 70, feedback: 'clicks', seed: 1 });
  await expect(replay(shop, { ...unprotected(1), transport: 'http' })).rejects.toThrow(
    'Training failed. The model diverged.',
  );
});
