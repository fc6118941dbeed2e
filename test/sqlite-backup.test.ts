import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { backUp, openStore } from '@hushrec/aggregator';
import { scratchFolder } from './support/deployment.js';

const plan = { trust: 'central', once: false, rounds: [] };
const progress = (digest: string) => ({ model: { digest, bytes: Buffer.from(digest) }, memory: Uint8Array.of(1) });

async function open(path: string) {
  const store = await openStore(path, new Uint8Array(32));
  onTestFinished(store.close);
  return store;
}

test('a round is released while a backup is part-way, which sees none of it, and the log is emptied afterwards', async () => {
  const [path, file] = ['live.db', 'backup.db'].map((name) => join(scratchFolder(), name));
  const [server, { engine }] = [await open(path), await open(path)];
  const key = { run: 1, round: 0 };
  await server.runs.start(1, plan, Uint8Array.of(1), progress('start'));
  async function release() {
    await server.runs.freeze(key);
    const entry = { once: false, charge: { events: [] }, reports: 1, noisy: Float64Array.of(1) };
    return server.runs.settle(key, { ...entry, next: { ...progress('next'), last: false } });
  }

  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  let released: Promise<boolean> | undefined;
  const releaseAfterFirstRead = {
    transformQuery: ({ node }) => node,
    transformResult: ({ result }) => (released ??= release()).then(() => result),
  };
  const started = performance.now();
  await backUp(
    { ...engine, snapshot: (read) => engine.snapshot((db) => read(db.withPlugin(releaseAfterFirstRead))) },
    file,
  );
  expect(await released).toBe(true);
  // Waiting for the backup's reader would have taken all of the busy timeout.
  expect(performance.now() - started).toBeLessThan(10_000);

  const copy = await open(file);
  expect([await copy.runs.state(), await copy.ledger.entries(), await copy.models.get('next')]).toMatchObject([
    { round: 0, phase: 'open', serving: 'start' },
    [],
    undefined,
  ]);
  expect(statSync(`${path}-wal`).size).toBeGreaterThan(0);
  await vi.runOnlyPendingTimersAsync();
  expect(statSync(`${path}-wal`).size).toBe(0);
});
