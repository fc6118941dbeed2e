import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFiles } from '@hushrec/shared/testing';
import { hushrecHere, ROOT } from './support/command.js';

const file = scratchFiles();
const MAPPING = join(ROOT, 'test/fixtures/v3/mapping/mapping.json');
const ITEMS = file(
  'koodi,nimi,osasto,väri,hinta,pisteet\nk1,Savikannu,Keittiö,ruskea,18,77\nh2,Hattu,Vaatteet,musta,35,55',
);
const EVENTS = file('mikä,kuka,teko\nk1,u1,katsoi\nh2,u1,osti\nk1,u2,osti');
const JUG = { id: 'k1', title: 'Savikannu', tags: ['Keittiö', 'ruskea'], numbers: { price: 18 } };
const json = (path: string) => JSON.parse(readFileSync(path, 'utf8'));
const inspect = async (...flags: string[]) => JSON.parse((await hushrecHere('inspect', '--json', ...flags)).stdout);

test('inspect saves how it read both files, and the mapping reads them alike', async () => {
  const files = ['--items', ITEMS, '--data', EVENTS, '--feedback', 'counts'];
  const flags =
    '--user-column kuka --item-column mikä --event-column teko --events katsoi=1,osti=5 --id-column koodi ' +
    '--title-column nimi --tags-column osasto --tags-column väri --price-column 5 --exclude-column pisteet';
  const saved = file('');
  const { published } = await inspect(...files, ...flags.split(' '), '--save-mapping', saved);
  expect(json(saved)).toEqual(json(MAPPING));
  expect(await inspect(...files, '--mapping', MAPPING)).toMatchObject({ users: 2, items: 2, total: 11, published });
});

test('a flag wins over the mapping, but adds to its exclusions', async () => {
  const flags = ['--title-column', 'osasto', '--exclude-column', 'väri'];
  const { sample } = await inspect('--items', ITEMS, '--mapping', MAPPING, ...flags);
  expect(sample[0]).toEqual({ ...JUG, title: 'Keittiö', tags: ['Keittiö'] });
});

test('with a history, a mapping counts as flags', async () => {
  const folder = `${file('')}-shop`;
  const flags = ['--items', ITEMS, '--history', EVENTS, ...'--feedback clicks --trust central --epsilon 4'.split(' ')];
  expect((await hushrecHere('init', folder, ...flags, '--mapping', MAPPING)).stdout).toContain('one id in "kuka"');
  expect(json(join(folder, 'catalogue.json')).items[0]).toEqual(JUG);
});

test('a mapping of clicks that is read as ratings asks for --feedback', async () => {
  const mapping = file('{"version": 1, "events": {"valueColumn": "none"}}');
  const { stderr } = await hushrecHere('inspect', '--data', file('user,item\na,x\n'), '--mapping', mapping);
  expect(stderr).toMatch(/found no rating column.*use --feedback clicks/);
});

test.each([
  ['id,title', /is not JSON/],
  ['null', /lacks "version": 1/],
  ['{"version": 2}', /has version 2.*Upgrade/],
  ['{"version": 1, "item": {}}', /"item" is not one/],
  ['{"version": 1, "events": {}}', /describes no file/],
  ['{"version": 1, "items": {"json": "x"}}', /"items.json" is not a setting. Use idColumn, titleColumn/],
  ['{"version": 1, "items": {"titleColumn": null}}', /must be text, as for --title-column/],
  ['{"version": 1, "items": {"idColumn": ["a", "b"]}}', /takes one value/],
  ['{"version": 1, "items": {"decimal": "dot"}}', /"items.decimal" is not valid.*comma/],
  ['{"version": 1, "items": {"idColumn": "sku"}}', /--id-column "sku" is not in .*"koodi"/],
])('the mapping %s is refused', async (content, message) => {
  const result = await hushrecHere('inspect', '--items', ITEMS, '--mapping', file(content));
  expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});
