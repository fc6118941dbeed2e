import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { readCatalogue } from './file.js';

const read = (name: string) =>
  readCatalogue(fileURLToPath(new URL(`../../../test/fixtures/feeds/${name}`, import.meta.url)));

it('reads the stories of an RSS feed, each once', async () => {
  expect(await read('rss.xml')).toMatchObject([
    {
      id: '101',
      title: 'Café owners & the bank',
      tags: ['Food, Drink'],
      url: 'https://news.example/cafe',
      image: 'https://news.example/cafe.jpg',
    },
    { id: 'https://news.example/river', image: 'https://news.example/river.png' },
  ]);
});

it("reads an Atom entry, and not its source's fields", async () => {
  expect(await read('atom.xml')).toMatchObject([
    {
      id: 'urn:post:1',
      title: 'Crème brûlée',
      tags: ['Desserts', 'french'],
      url: 'https://blog.example/1',
      image: 'https://blog.example/1.jpg',
    },
  ]);
});
