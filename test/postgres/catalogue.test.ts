import { afterAll, expect, onTestFinished, test } from 'vitest';
import { openStore, writeCatalogue } from '@hushrec/aggregator';
import { startPostgres } from '@hushrec/bench';
import { eventsFrom, publishedBy, publishedIds, put, remove, sendRule, shopItems } from '../support/catalogue.js';
import { eventually, newFolder, startServer } from '../support/deployment.js';
import { LIVE } from '../support/live.js';

const postgres = await startPostgres();
afterAll(postgres.remove);

test.each([
  ['live', LIVE],
  ['scheduled', {}],
])('two %s replicas lose no edit or rule, tell their sockets, and keep the last item', async (_, settings) => {
  const { folder } = await newFolder({ ...settings, database: await postgres.newDatabase() }, shopItems(2));
  const replicas = [await startServer(folder), await startServer(folder)];
  const onBoth = () => Promise.all(replicas.map(async (replica) => (await publishedIds(replica)).sort()));
  const expectOnBoth = (ids: string[]) => expect.poll(onBoth, { timeout: 20_000 }).toEqual([ids, ids]);
  const events = await eventsFrom(replicas[1]);
  await put(replicas[0], 'nul\0');
  await eventually(() => events.includes('catalogue-changed'));

  const ids = Array.from({ length: 40 }, (_, i) => `new/${i}`);
  const rules = ['a', 'b', 'c', 'nul\0'].map((id) => ({ action: 'hide', items: [id] }));
  const answers = await Promise.all([
    ...ids.map((id, i) => put(replicas[i % 2], id)),
    ...rules.map((rule, i) => sendRule(replicas[i % 2], `rule-${i}`, rule)),
  ]);
  expect(answers.filter(({ ok }) => !ok)).toEqual([]);
  await expectOnBoth([...ids, 'nul\0', 'sku-0', 'sku-1'].sort());

  await writeCatalogue(folder, shopItems(2));
  await expectOnBoth(['sku-0', 'sku-1']);
  for (const replica of replicas) expect((await publishedBy(replica)).rules).toEqual(rules);
  const removals = await Promise.all(replicas.map((replica, i) => remove(replica, `sku-${i}`)));
  expect(removals.map(({ status }) => status).sort()).toEqual([204, 409]);
});

test("of two replicas only one stores a feed's items, and that drops the edits", async () => {
  const store = await openStore(await postgres.newDatabase(), new Uint8Array(32));
  onTestFinished(store.close);
  const { feed, itemEdits } = store;
  const [first, items] = [await feed.read(), [{ id: 'nul\0' }, ...shopItems(1500)]];
  const claims = (await Promise.all([feed.write(first), feed.write(first)])).filter((claim) => claim !== undefined);
  expect(claims).toHaveLength(1);
  await itemEdits.add({ id: 'sku-1' }, 0);
  expect(await feed.replace(first, items, Date.now() - 1)).toBeUndefined();
  const { state, edits } = (await feed.replace(claims[0], items, Date.now()))!;
  expect([edits, await itemEdits.since(0)]).toEqual([[{ id: 'sku-1' }], []]);
  expect(await feed.items(state.catalogue!)).toEqual(items);
  expect(await store.engine.db.selectFrom('feed_parts').select('part').execute()).toHaveLength(2);
});
