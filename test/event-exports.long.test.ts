import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadDataset, loadPast } from '@hushrec/data';
import { scratchFiles } from '@hushrec/shared/testing';
import { hushrec, hushrecHere, ROOT } from './support/command.js';

const file = scratchFiles();
const sample = (path: string): string => join(ROOT, 'test/fixtures/exports', path);
const wordsOf = (flags: string): string[] =>
  (flags.match(/"[^"]*"|\S+/g) ?? []).map((word) => word.replaceAll('"', ''));
const inspect = (path: string, flags = '') => hushrecHere('inspect', '--data', path, '--json', ...wordsOf(flags));

/** Users, items, events, total and rows set aside. */
async function figures(path: string, flags = ''): Promise<number[] | string> {
  const { code, stdout, stderr } = await inspect(path, flags);
  if (code !== 0) return stderr;
  const { users, items, events, total, setAside } = JSON.parse(stdout);
  return [users, items, events, total, setAside];
}

const [COUNTS, CLICKS] = ['--feedback counts', '--feedback clicks'];
const [TYPES, LOG] = ['event-types-all-clicks/events.csv', 'event-log-as-counts/events.csv'];
const PRODUCTS = sample('woocommerce-sku-vs-id/products.csv');

test.each([
  ['repeat-orders-not-summed/orders.csv', COUNTS, [3, 3, 5, 29, 0]],
  ['returns-negative-quantity/orders.csv', COUNTS, [3, 3, 4, 12, 0]],
  ['returns-negative-quantity/orders.csv', CLICKS, [3, 3, 5, 5, 2]],
  ['guest-orders-empty-customer/orders.csv', COUNTS, [3, 3, 4, 9, 2]],
  [LOG, COUNTS, [3, 3, 4, 8, 0]],
  [LOG, `${COUNTS} --events view=1,addtocart=3,transaction=5`, [3, 3, 4, 14, 0]],
  [LOG, `${CLICKS} --events view=1,add_to_cart=3,Transaction=5`, [3, 3, 4, 8, 0]],
  [LOG, `${CLICKS} --events transaction=1`, [1, 1, 1, 1, 7]],
  [TYPES, CLICKS, [3, 2, 4, 4, 3]],
  [TYPES, `${CLICKS} --event-column EVENT_TYPE --events click=1,purchase=5`, [3, 2, 4, 12, 3]],
  [TYPES, `${CLICKS} --strict --events click=1,purchase=1,impression=0,dislike=0,remove_from_cart=0`, [3, 2, 4, 4, 3]],
  ['newest-first-keeps-old-rating/ratings.csv', '--scale 1:5', [3, 3, 5, 18, 0]],
  ['newest-first-keeps-old-rating/ratings.csv', '--time-column none', [3, 3, 5, 14, 0]],
  ['personalize-event-value/events.csv', '', [3, 3, 5, 28, 0]],
  ['reviews-parent-asin/reviews.jsonl', '', [3, 2, 4, 13, 0]],
  ['zero-means-unrated/ratings.csv', '--unrated 0 --scale 1:10', [4, 3, 4, 26, 4]],
  ['zero-means-unrated/ratings.csv', '', [4, 3, 8, 26, 0]],
  ['woocommerce-sku-vs-id/orders.csv', `${COUNTS} --items "${PRODUCTS}" --item-column sku`, [3, 3, 5, 8, 0]],
])('%s with "%s"', async (path, flags, expected) => {
  expect(await figures(sample(path), flags)).toEqual(expected);
});

test.each([
  [
    'a Shopify order export',
    `Name,Email,Financial Status,Created at,Lineitem quantity,Lineitem name,Lineitem sku,Cancelled at
#1,a@x.test,paid,2024-01-31 09:30:00 -0500,2,Cap,cap,
#1,,,,1,Mug,mug,
#2,b@x.test,voided,2024-02-01 09:30:00 -0500,1,Cap,cap,2024-02-02 09:30:00 -0500
#2,b@x.test,,,1,Mug,mug,
#3,a@x.test,paid,2024-02-03 09:30:00 -0500,3,Cap,cap,`,
    COUNTS,
    [1, 2, 2, 6, 2],
  ],
  [
    'GA4 from BigQuery',
    `event_date,event_timestamp,event_name,user_id,user_pseudo_id,item_id,quantity
20240131,1706736600000000,view_item,,1.5,a,
20240131,1706736600000001,view_item_list,,1.5,b,
20240131,1706736600000002,purchase,7,1.5,a,2
20240131,1706736600000003,view_item,,2.5,(not set),
20240131,1706736600000004,add_to_cart,,2.5,b,1`,
    COUNTS,
    [2, 2, 2, 4, 2],
  ],
  [
    'Segment',
    ['Product Viewed', 'Product Removed', 'Product Added']
      .map((event, at) => JSON.stringify({ type: 'track', event, userId: 'u', properties: { product_id: `p${at}` } }))
      .join('\n'),
    `${CLICKS} --events "Product Viewed=1,Product Added=3"`,
    [1, 2, 2, 4, 1],
  ],
  [
    'RecBole',
    'user_id:token\titem_id:token\trating:float\ttimestamp:float\n1\t2\t5\t900.0\n1\t2\t1\t800.0\n2\t2\t3\t1.0',
    '',
    [2, 1, 2, 8, 0],
  ],
  [
    'Personalize with several types',
    'USER_ID,ITEM_ID,EVENT_TYPE,EVENT_VALUE\nu,a,rating,4\nu,a,watch,95\nv,a,rating,2',
    '',
    [2, 1, 2, 6, 1],
  ],
  ['an SQL dump', '1\ta\t4\n\\N\ta\t3\n2\tNULL\t3\n2\tb\t\\N\n3\ta\t1\n4\ta\t2', '', [3, 1, 3, 7, 3]],
  ['a report with totals', 'customer,sku,qty\n1,Total,5\n2,b,3\n2,b,(1)\nGrand Total,,7', COUNTS, [2, 2, 2, 7, 1]],
  ['types with no header', '1,a,pv\n1,a,buy\n2,a,impression', COUNTS, [1, 1, 1, 2, 1]],
  ['times with no header', '1,a,1706736600\n1,a,1706736601', COUNTS, [1, 1, 1, 2, 0]],
  [
    'a date and a clock',
    'user,item,rating,date,time\nu,a,5,1/31/24,1:00 PM\nu,a,1,1/31/24,9:00 AM',
    '',
    [1, 1, 1, 5, 0],
  ],
  ['a rating with no time', 'user,item,rating,date\nu,a,5,2024-01-31\nu,a,1,NULL', '', [1, 1, 1, 5, 0]],
  ['a kind of product', 'user,item,type\nu,a,book\nu,b,film', CLICKS, [1, 2, 2, 2, 0]],
])('%s', async (_, text, flags, expected) => {
  expect(await figures(file(text), flags)).toEqual(expected);
});

test('ids that a data frame wrote as 501.0 are those of the test file, and strangers draw a warning', async () => {
  const options = { data: sample('float-ids/train.csv'), feedback: 'ratings', seed: 1 } as const;
  const { userIds, catalogue, train, test } = await loadDataset({ ...options, test: sample('float-ids/test.csv') });
  expect([userIds.length, catalogue.length, train.items.length + test.items.length]).toEqual([3, 3, 7]);
  expect((await loadDataset({ ...options, test: file('u1,10,3') })).notes.join()).toContain('none of the users');
});

test("events that name variants count for the catalogue's products", async () => {
  const products = file(
    'Handle,Title,Option1 Value,Variant SKU,Variant Price\ncap,Cap,S,C-S,9\ncap,,L,C-L,9\nmug,Mug,,M,4',
  );
  const orders = file('email,sku,quantity\na@x.test,C-S,1\na@x.test,C-L,2\nb@x.test,M,1');
  expect(await figures(orders, `${COUNTS} --items "${products}"`)).toEqual([2, 2, 2, 4, 0]);
});

test('cancelled orders draw a note, whose flag sets them aside', async () => {
  const path = file('customer,sku,qty,status\n1,a,2,complete\n1,b,3,cancelled\n2,a,1,processing');
  expect((await inspect(path, COUNTS)).stderr).toMatch(/line 3 is "cancelled".*--event-column status/);
  expect(await figures(path, `${COUNTS} --event-column status`)).toEqual([2, 1, 2, 3, 1]);
});

test('repeats that are merged before the file ends come to the same', async () => {
  const text = `user,item\n${'1,1\n1,2\n'.repeat(2 ** 19 + 5)}2,1`;
  expect(await figures(file(text), COUNTS)).toEqual([2, 2, 3, 2 ** 20 + 11, 0]);
});

test('inspect shows columns, rows, totals and reasons, and nothing that steers a terminal', async () => {
  const path = file('user,item,rating,\x9b2Jnote\nu,a,4,\nNULL,a,3,\nv,a,2,');
  const { stdout } = await hushrecHere('inspect', '--data', path, '--time-column', 'none', '--event-column', '4');
  expect(stdout).toMatch(/rating +rating[^]*2 +u +a +4[^]*users +2[^]*1 +the user id is missing +first on line 3/);
  expect(stdout).not.toContain('\x9b');
  const { stdout: json } = await hushrecHere('inspect', '--items', file('id,title\na,A\nb,B'), '--json');
  expect(JSON.parse(json)).toMatchObject({ users: 0, items: 2, events: 0, total: 0, setAside: 0 });
});

test("init's --events weighs the history, and declares the types that count", async () => {
  const items = file('id\na\nb\nc');
  const events: [string, number][] = [
    ['click', 1],
    ['purchase', 5],
    ['impression', 0],
  ];
  const { people } = await loadPast({ data: sample(TYPES), items, feedback: 'clicks', events });
  expect(people.map((own) => own.map(({ value }) => value))).toEqual([[5], [1], [1, 5]]);
  const flags = `--items "${items}" --history "${sample(TYPES)}" ${CLICKS} --trust central --epsilon 4`;
  const folder = `${items}-shop`;
  await hushrecHere('init', folder, ...wordsOf(flags), '--events', 'click=1,purchase=5,impression=0');
  expect(JSON.parse(readFileSync(join(folder, 'hushrec.json'), 'utf8')).events).toEqual({ click: 1, purchase: 5 });
});

test("a replay's devices get the weights", async () => {
  const rows = Array.from(
    { length: 90 },
    (_, at) => `u${at % 7},i${(at * at) % 31},${at % 3 ? 'seen' : 'won'},${86_400 * (1 + (at >> 4))}`,
  );
  const data = file(`user,item,event,time\n${rows.join('\n')}`);
  const items = file(`id,tags\n${Array.from({ length: 31 }, (_, at) => `i${at},t${at % 4}`).join('\n')}`);
  async function offersWith(events: string): Promise<string> {
    const path = `${file('')}.csv`;
    await hushrec(
      'simulate',
      '--replay',
      '--items',
      items,
      '--data',
      data,
      ...wordsOf(CLICKS),
      '--events',
      events,
      '--predictions',
      path,
    );
    return readFileSync(path, 'utf8');
  }
  const [alike, weighed] = await Promise.all([offersWith('seen=1,won=1'), offersWith('seen=1,won=50')]);
  expect(weighed).not.toBe(alike);
}, 60_000);

describe('remedies', () => {
  const REPEATED = 'user,item,rating,date\nu,a,5,FIRST\nu,a,1,SECOND';
  const CASES: [text: string, flags: string, cause: RegExp, remedy: string, followed?: string][] = [
    ['user,item,rating\nu,a,0\nu,b,3', '--scale 1:5', /line 2.*off the scale/, '--unrated 0'],
    ['user,item,rating\nu,a,-1\nu,b,3', '--scale 1:5', /line 2.*off the scale/, '--unrated -1'],
    ['user,item,rating\nu,a,not rated\nu,b,3', '', /line 2.*not a number/, '--unrated "not rated"'],
    ['user,item,quantity\nu,a,2\nu,a,-1', '', /no rating column/, COUNTS],
    ['user,item\nu,a', '', /no rating column/, CLICKS],
    ['1,2,1\n1,3,0', CLICKS, /line 2.*not clicked/, '--value-column none'],
    [
      'user,item,x\nu,a,buy',
      `${CLICKS} --value-column x`,
      /not a number/,
      '--event-column',
      `${CLICKS} --event-column x`,
    ],
    ['user,item\nu,a', `${CLICKS} --events view=1`, /no event type column/, 'leave out --events', CLICKS],
    ['user,item,event\nu,a,impression\nu,b,impression\nu,b,tap', CLICKS, /most rows.*line 2/, '--events tap=1'],
    ['user,item,event\nu,a,impression\nu,b,Buy now', `${CLICKS} --events by=1`, /most rows/, '--events "Buy now=1"'],
    ['user,item,who\n,a,x\n,b,y\nu,a,z', CLICKS, /most rows.*line 2/, '--user-column', `${CLICKS} --user-column who`],
    ['user,item\nu,a\n,b', `${CLICKS} --strict`, /line 3: the user id is missing/, 'leave out --strict', CLICKS],
    [REPEATED.replace('FIRST', '01/02/2024').replace('SECOND', '02/01/2024'), '', /line 2/, '--date-order day-first'],
    [REPEATED, '', /line 2.*cannot be read/, '--time-column none'],
    ['user,sku\nu,lamp-d', `${CLICKS} --items "${PRODUCTS}"`, /no id in common/, '--item-column SKU'],
    ['user,item\nu,lamp-d', `${CLICKS} --items "${PRODUCTS}"`, /no id in common/, '--id-column SKU'],
    ['user,item,code\nu,x,32', `${CLICKS} --items "${PRODUCTS}"`, /no id in common/, '--item-column code'],
  ];

  test.each(CASES)('%j with "%s" fails with %s, and reads after %s', async (text, flags, cause, remedy, followed) => {
    const path = file(text);
    const { code, stderr } = await inspect(path, flags);
    expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
    expect(stderr).toContain(remedy);
    expect(await figures(path, followed ?? `${flags} ${remedy}`)).toBeInstanceOf(Array);
  });

  test('every flag that they suggest exists on every command that reads events', async () => {
    const suggested = new Set<string>();
    for (const [text, flags] of CASES) {
      for (const [flag] of (await inspect(file(text), flags)).stderr.matchAll(/--[a-z-]+/g)) suggested.add(flag);
    }
    const helps = await Promise.all(
      ['inspect', 'simulate', 'sweep', 'init', 'catalogue'].map((name) => hushrec(name, '--help')),
    );
    // A catalogue has no feedback, and so no error about it.
    const lacking = helps.map(({ stdout }) => [...suggested].filter((flag) => !stdout.includes(`  ${flag} `)).sort());
    expect(lacking).toEqual([[], [], [], [], ['--feedback', '--scale']]);
  }, 60_000);
});
