import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, onTestFinished, test, vi } from 'vitest';
import { backUp, openStore, restore } from '@hushrec/aggregator';
import { spentInPeriod } from '@hushrec/aggregator/internal/rounds/budget.js';
import { scratchFolder } from './deployment.js';

const KEY = new Uint8Array(32).fill(1);
const first = { run: 1, round: 0 };
const plan = {
  trust: 'local',
  once: false,
  rounds: [0, 1, 2].map(() => ({ epsilon: 1, queries: [{ sigma: 0 }] })),
};
const progress = (digest: string) => ({ model: { digest, bytes: Buffer.from(digest) }, memory: Uint8Array.of(1) });
const settlement = (digest: string, last = false) => ({
  once: false,
  charge: { events: [{ kind: 'pure', epsilon: 1 } as const] },
  reports: 1,
  noisy: Float64Array.of(digest.length),
  next: { ...progress(digest), last },
});

/** What both engines must do. `newLocation` names an empty database. */
export function storeContract(newLocation: () => Promise<string>) {
  async function open(location?: string, key = KEY) {
    const store = await openStore((location ??= await newLocation()), key);
    onTestFinished(store.close);
    return Object.assign(store, { location });
  }
  async function started() {
    const store = await open();
    await store.runs.start(1, plan, Uint8Array.of(1), progress('start'));
    return store;
  }
  const add = async (store, report: string, voter = report) =>
    (
      await store.sums.add(first, [{ report, voter }], (fresh) => ({
        tally: Float64Array.of(fresh.length * 2 ** 40),
        reports: fresh.length,
      }))
    )[0];
  const sumIn = async (store) =>
    (await store.sums.shards(first)).reduce((sum, { tally }) => sum + tally[0] / 2 ** 40, 0);
  async function close(store, key, digest: string, last = false) {
    await store.runs.freeze(key);
    return store.runs.settle(key, settlement(digest, last));
  }

  test('concurrent copies of a report, and two reports of one account, count once', async () => {
    const store = await started();
    const outcomes = await Promise.all([0, 1, 2, 3].flatMap(() => ['a', 'b', 'c'].map((report) => add(store, report))));
    expect(outcomes.filter((outcome) => outcome !== 'duplicate')).toEqual(['accepted', 'accepted', 'accepted']);
    expect([await add(store, 'new report', 'a'), await add(store, 'a', 'new voter')]).toEqual([
      'account-answered',
      'duplicate',
    ]);
    expect([await sumIn(store), await store.sums.count(first)]).toEqual([3, 3]);
  });

  test('a group that fails half way leaves no receipt', async () => {
    const store = await started();
    await expect(store.sums.add(first, [{ report: 'a', voter: 'a' }], () => JSON.parse('{'))).rejects.toThrow(
      SyntaxError,
    );
    expect(await add(store, 'a')).toBe('accepted');
  });

  test('a frozen sum is final, and holds exactly what was accepted', async () => {
    const store = await started();
    const racing = Array.from({ length: 30 }, (_, i) =>
      i === 10 ? store.runs.freeze(first).then(() => sumIn(store)) : add(store, `r${i}`),
    );
    const outcomes = await Promise.all(racing);
    expect(outcomes.filter((outcome) => outcome === 'accepted')).toHaveLength(outcomes[10]);
    expect([await add(store, 'late'), await sumIn(store)]).toEqual(['round-closed', outcomes[10]]);
  });

  test('a round is released once, with its ledger entry, and its plain sum is erased', async () => {
    const store = await started();
    await add(store, 'a');
    const won = await Promise.all(['x', 'yy'].map((digest) => close(store, first, digest)));
    const [winner, loser] = won[0] ? ['x', 'yy'] : ['yy', 'x'];
    expect(won.toSorted()).toEqual([false, true]);
    expect(await store.runs.state()).toMatchObject({ round: 1, phase: 'open', model: winner, serving: winner });
    expect([await store.ledger.noisySum(first), await store.models.get(loser), await store.sums.shards(first)]).toEqual(
      [Float64Array.of(winner.length), undefined, []],
    );
    expect(await add(store, 'a')).toBe('duplicate');
    await store.receipts.prune({ run: 1, round: 1 });
    expect(await add(store, 'a')).toBe('round-closed');
  });

  test('a settlement that fails half way changes nothing', async () => {
    const store = await started();
    await add(store, 'a');
    await store.runs.freeze(first);
    const broken = {
      ...settlement('x'),
      next: { ...progress('x'), last: false, model: { digest: 'x', bytes: null as never } },
    };
    await expect(store.runs.settle(first, broken)).rejects.toThrow(/null/i);
    expect([await store.ledger.entries(), await sumIn(store), (await store.runs.state())!.phase]).toEqual([
      [],
      1,
      'closing',
    ]);
  });

  test('a waiting share moves into the sum once, however often that is tried', async () => {
    const store = await started();
    const waiting = { report: 'a', helperPart: Uint8Array.of(1), share: Uint8Array.of(2) };
    const outbox = { take: () => Uint8Array.of(), store: (db) => store.outbox.put(db, first, waiting) };
    expect(await store.receipts.admit(first, [{ report: 'a', voter: 'a' }], outbox)).toEqual(['accepted']);
    expect((await store.outbox.waiting(first, 9)).map(({ helperPart, share }) => [...helperPart, ...share])).toEqual([
      [1, 2],
    ]);
    await Promise.all(
      [0, 1, 2].map(() =>
        store.outbox.clear(first, ['a'], ({ size }) => ({ tally: Float64Array.of(size * 2 ** 40), reports: size })),
      ),
    );
    expect([await sumIn(store), await store.outbox.count()]).toEqual([1, 0]);
  });

  test('a run is abandoned only at the round that was named, and a local round is charged then', async () => {
    const store = await started();
    await close(store, first, 'x');
    expect([await store.runs.abandon(first, 'stale'), await store.runs.abandon({ run: 1, round: 1 }, 'ended')]).toEqual(
      [false, true],
    );
    expect([(await store.runs.state())!.note, (await store.ledger.entries()).length]).toEqual(['ended', 2]);
  });

  test('a stored sum is unreadable without the key', async () => {
    const store = await started();
    await add(store, 'a');
    await expect(sumIn(await open(store.location, new Uint8Array(32)))).rejects.toThrow('keys.json');
  });

  test('a finished model is served through the next run, can be put back, and outlives pruning', async () => {
    const store = await started();
    const serving = async () => (await store.runs.state())!.serving;
    await close(store, first, 'one', true);
    await store.runs.start(2, { ...plan, seed: 'second' }, Uint8Array.of(1), progress('start'));
    await close(store, { run: 2, round: 0 }, 'half way');
    expect([await serving(), await store.models.putBack(2)]).toEqual(['one', false]);
    await close(store, { run: 2, round: 1 }, 'two', true);
    expect([await serving(), await store.models.putBack(1), await serving()]).toEqual(['two', true, 'one']);
    const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 3_600_000);
    await store.models.prune().finally(() => clock.mockRestore());
    expect(
      await Promise.all(['one', 'two', 'half way'].map(async (digest) => Boolean(await store.models.get(digest)))),
    ).toEqual([true, true, false]);
  });

  test.each([
    [true, 3],
    [false, 13],
  ])(
    'a restore (no later runs: %s) charges the unfinished run in full, and counts %d as spent',
    async (noLaterRuns, spent) => {
      const store = await started();
      await close(store, first, 'kept');
      const file = join(scratchFolder(), 'backup.db');
      await backUp(store.engine, file);
      await expect(backUp(store.engine, file)).rejects.toThrow('already exists');
      await expect(restore(file, store.engine, true)).rejects.toThrow('not empty');
      const fresh = await open();
      await restore(file, fresh.engine, noLaterRuns);
      expect(await fresh.runs.state()).toMatchObject({ phase: 'abandoned', serving: 'kept' });
      expect(Buffer.from((await fresh.models.get('kept'))!).toString()).toBe('kept');
      expect(await spentInPeriod(fresh.ledger, { epsilon: 10, delta: 0, periodDays: 30 })).toBe(spent);
    },
  );

  test('a database from a newer version is refused', async () => {
    const store = await started();
    await sql`insert into kysely_migration values ('9999-future', '2999-01-01T00:00:00.000Z')`.execute(store.engine.db);
    await expect(openStore(store.location, KEY)).rejects.toThrow('newer Hushrec');
  });
}
