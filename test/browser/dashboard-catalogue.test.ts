import { afterAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { send, sendRule, shopItems } from '../support/catalogue.js';
import { openDashboard } from '../support/dashboard.js';
import { newFolder } from '../support/deployment.js';
import { LIVE, SHOP } from '../support/live.js';
import { spawnServer } from '../support/processes.js';

const browser = await launchChromium();
afterAll(() => browser.close());

const MARKUP = '<img src=x onerror=alert(1)>';
const HOSTILE = { id: 'a/b?c#"d" %', title: `${MARKUP} teapot ${'W'.repeat(120)}\u202e`, tags: ['<b>sale</b>'] };
const ITEMS = [
  ...SHOP.map((item) => ({ ...item, url: `https://shop.example/${item.id}`, image: 'https://cdn.shop.example/a.jpg' })),
  HOSTILE,
  { id: 'gone', title: 'Sold-out kettle', available: false },
  ...shopItems(900).slice(100),
];
/** Names a folder for a screenshot of each screen. */
const { SCREENSHOTS } = process.env;

async function opened() {
  const server = await spawnServer((await newFolder({ ...LIVE, selection: { megabytes: 0.01 } }, ITEMS)).folder);
  const { page, errors } = await openDashboard(browser, server, 'catalogue');
  onTestFinished(() => page.context().close());
  const view = page.locator('#catalogue');
  const named = (role: string, name: string) => page.getByRole(role, { name, exact: true });
  const field = (label: string) => view.getByLabel(label, { exact: true }).and(page.locator('input, textarea, select'));
  return {
    server,
    page,
    named,
    field,
    /** A refusal's status is logged, and nothing else may be. */
    faults: () => errors.filter((error) => !/status of 4\d\d/.test(error)),
    read: async (path: string) => (await server.asAdmin(`/v1/admin/${path}`)).json(),
    press: (role: string, name: string) => named(role, name).first().press('Enter'),
    /** With Tab between the texts. */
    async type(...texts: string[]) {
      for (const [i, text] of texts.entries()) {
        if (i > 0) await page.keyboard.press('Tab');
        await page.keyboard.type(text);
      }
    },
    shows: (text: string | RegExp) => view.getByText(text).first().waitFor(),
    hasFocus: (target) => target.and(page.locator(':focus')).waitFor(),
    entries: (list: string) => named('list', list).getByRole('listitem').allTextContents(),
    /** The screen fits a phone, and nothing that the shop wrote has become markup. */
    async expectSound(name: string) {
      expect(await page.locator('#catalogue :is(img, b), dialog img').count()).toBe(0);
      for (const [width, colorScheme] of [
        [320, 'dark'],
        [1200, 'light'],
      ] as const) {
        await page.setViewportSize({ width, height: 860 });
        await page.emulateMedia({ colorScheme });
        if (SCREENSHOTS)
          await page.screenshot({ path: `${SCREENSHOTS}/${name}-${colorScheme}.png`, fullPage: name !== 'deleting' });
        expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBeLessThanOrEqual(width);
      }
    },
  };
}

test('items are found, edited, added and deleted by keyboard', async () => {
  const { server, page, named, field, faults, read, press, type, shows, hasFocus, entries, expectSound } =
    await opened();
  await shows('Items 1 to 20 of 808');
  expect((await entries('Items')).slice(6, 8)).toEqual([
    expect.stringContaining(MARKUP),
    expect.stringContaining('Unavailable'),
  ]);
  await expectSound('items');
  await press('button', 'Next page');
  await hasFocus(page.getByText('Items 21 to 40 of 808'));
  await field('Search by title, id or tag').fill('sku-600');
  await page.keyboard.press('Enter');
  await shows(/^1 item$/);
  expect(await entries('Items')).toEqual([expect.stringContaining('Not in the selection')]);
  await press('link', 'Red ceramic teapot, model 600');
  await hasFocus(named('heading', 'Red ceramic teapot, model 600'));
  expect((await entries('Similar items'))[0]).toContain('Red ceramic teapot');
  await shows('Not in the selection');
  await page.goBack();
  await hasFocus(named('link', 'Red ceramic teapot, model 600'));

  await field('Search by title, id or tag').fill('blue');
  await page.keyboard.press('Enter');
  await press('link', 'Blue teapot');
  await press('button', 'Edit');
  await hasFocus(field('Title'));
  await field('Title').fill('x'.repeat(201));
  await page.keyboard.press('Enter');
  await shows('Title: must have at most 200 characters.');
  await field('Title').fill('Blue teapot');
  await field('Link').fill('javascript:alert(1)');
  await page.keyboard.press('Enter');
  await shows('Link: must be an http(s) or relative link.');
  await hasFocus(field('Link'));
  await expectSound('item');
  await send(server, 'PATCH', 'sku-1', { description: 'Written meanwhile' });
  for (const [label, text] of Object.entries({
    Link: '',
    Title: 'Blue spade',
    Tags: 'garden\n\nsale, big ',
    price: '17.5',
  }))
    await field(label).fill(text);
  await field('Available').press('Space');
  await press('button', 'Add a number');
  await type('cost', '3\n');
  await shows(/^Saved\..*left out: cost/);
  await hasFocus(named('button', 'Save changes'));
  expect(await read('items/sku-1')).toEqual({
    id: 'sku-1',
    title: 'Blue spade',
    description: 'Written meanwhile',
    tags: ['garden', 'sale, big'],
    numbers: { price: 17.5 },
    image: 'https://cdn.shop.example/a.jpg',
    available: false,
  });
  expect((await entries('Similar items'))[0]).toBe('Garden spade');

  await press('link', 'Items');
  await press('button', 'Add an item');
  await hasFocus(named('heading', 'Add an item'));
  await type('', 'sku-0', 'Tea cosy\n');
  await shows('Id: the catalogue already has this item.');
  await expectSound('new-item');
  await field('Id').fill('cosy/1');
  await page.keyboard.press('Enter');
  await hasFocus(named('heading', 'Tea cosy'));
  await press('button', 'Delete item');
  await hasFocus(named('button', 'Cancel'));
  await expectSound('deleting');
  await page.keyboard.press('Escape');
  await hasFocus(named('button', 'Delete item'));
  expect(await read('items/cosy/1')).toEqual({ id: 'cosy/1', title: 'Tea cosy' });
  await page.keyboard.press('Enter');
  await press('button', 'Delete');
  await shows('The item was deleted.');
  await hasFocus(named('heading', 'Items'));
  expect(await read('items/cosy/1')).toMatchObject({ status: 404 });
  expect(faults()).toEqual([]);
});

test('rules are set in local time, and the preview follows them at once', async () => {
  const { server, page, named, field, faults, read, press, type, shows, hasFocus, entries, expectSound } =
    await opened();
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('Emulation.setTimezoneOverride', { timezoneId: 'Asia/Kolkata' });
  await sendRule(server, 'old', { action: 'bury', tags: HOSTILE.tags, until: '2020-01-01T00:00:30Z' });
  await page.getByRole('link', { name: MARKUP }).press('Enter');
  await press('button', 'Pin');
  await field('Shelf').fill('home');
  await field('Position').fill('2');
  await page.keyboard.press('Enter');
  await shows('The rule pin-a-b-c-d was saved.');
  expect((await entries('Trending')).join()).not.toContain('Pinned');
  await field('Shelf name').fill('home');
  await page.keyboard.press('Enter');
  await shows('those for “home”');
  expect((await entries('Trending'))[1]).toBe(`${HOSTILE.title} Pinned`);
  await expectSound('pinned');
  await press('button', 'Hide everywhere');
  await shows('A rule now hides');
  await shows('Hidden by a rule');
  expect((await entries('Trending')).join()).not.toContain(MARKUP);
  await hasFocus(named('button', 'Stop hiding'));
  await page.keyboard.press('Enter');
  await shows('The rule that hid this item was deleted.');
  expect((await entries('Trending'))[1]).toContain(MARKUP);

  await press('link', 'Rules');
  await press('button', 'Add a rule');
  await field('Action').press('ArrowDown');
  const typed = { 'Item ids': 'sku-2\nsku-typo', Tags: 'garden', From: '2999-03-01T09:00', Factor: '0.5', Name: 'old' };
  for (const [label, text] of Object.entries(typed)) await field(label).fill(text);
  await page.keyboard.press('Enter');
  await shows('Name: another rule has it.');
  await type('er\n');
  await shows('Factor: must be above 1 to boost.');
  await hasFocus(field('Factor'));
  await expectSound('rule');
  await field('Factor').fill('3');
  await page.keyboard.press('Enter');
  await shows('The catalogue has no item with the id sku-typo.');
  expect(await read('rules/older')).toMatchObject({ action: 'boost', factor: 3, from: '2999-03-01T03:30:00.000Z' });
  expect((await entries('Rules')).map((text) => /(Ended|Waiting|Active)$/.exec(text)?.[0])).toEqual([
    'Ended',
    'Waiting',
    'Active',
  ]);
  await expectSound('rules');

  await press('link', 'old');
  expect(await field('Until').inputValue()).toBe('2020-01-01T05:30');
  await field('Shelf').fill('basket');
  await page.keyboard.press('Enter');
  await shows('The rule old was saved.');
  expect(await read('rules/old')).toMatchObject({
    shelf: 'basket',
    tags: HOSTILE.tags,
    until: '2020-01-01T00:00:30.000Z',
  });
  await press('link', 'old');
  await press('button', 'Delete rule');
  await press('button', 'Delete');
  await hasFocus(named('heading', 'Rules'));
  expect((await read('rules')).rules.map(({ name }) => name)).toEqual(['older', 'pin-a-b-c-d']);
  expect(faults()).toEqual([]);

  await page.route('**/v1/admin/rules', (route) => route.abort(), { times: 1 });
  await press('link', 'Items');
  await shows('The server did not answer.');
  await press('button', 'Try again');
  await hasFocus(named('heading', 'Items'));
});
