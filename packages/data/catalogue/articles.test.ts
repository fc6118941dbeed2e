import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { readCatalogue } from './file.js';

const read = (name: string) =>
  readCatalogue(fileURLToPath(new URL(`../../../test/fixtures/feeds/${name}`, import.meta.url)));

it('reads the stories of an RSS feed, each once', async () => {
  expect(await read('rss.xml')).toEqual([
    {
      id: '101',
      title: 'Café owners & the bank',
      tags: ['Food, Drink'],
      url: 'https://news.example/cafe',
      image: 'https://news.example/cafe.jpg',
      description: 'Rates rise. Again & again.',
      published: '2021-01-02T08:00:00Z',
    },
    {
      id: 'https://news.example/river',
      title: 'River floods',
      url: 'https://news.example/river',
      published: '2021-01-01T08:30:00Z',
      image: 'https://news.example/river.png',
    },
  ]);
});

it("reads an Atom entry, and not its source's fields", async () => {
  expect(await read('atom.xml')).toEqual([
    {
      id: 'urn:post:1',
      title: 'Crème brûlée',
      tags: ['Desserts', 'french'],
      url: 'https://blog.example/1',
      image: 'https://blog.example/1.jpg',
      description: 'Burn the sugar. Serve.',
      published: '2021-01-02T10:00:00Z',
    },
  ]);
});

it('reads a feed in the encoding that it declares', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'hushrec-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const item = '<item><guid>a</guid><title>\xd7\xe0\xe9</title></item>';
  writeFileSync(join(folder, 'feed'), `<?xml version="1.0" encoding="windows-1251"?><rss>${item}</rss>`, 'latin1');
  expect(await readCatalogue(join(folder, 'feed'))).toEqual([{ id: 'a', title: 'Чай' }]);
});
