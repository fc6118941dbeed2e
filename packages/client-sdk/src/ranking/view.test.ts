import { expect, test } from 'vitest';
import { catalogueFiles } from '@hushrec/shared/catalogue';
import { blankModel, publishedOf, readParts } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { FileStore, liveTaskOf, openLiveRound } from '@hushrec/shared/protocol';
import { startMemory } from '@hushrec/shared/training';
import { requestOf } from './request.js';
import { View } from './view.js';

const settings = {
  feedback: 'clicks',
  scale: { low: 0, high: 1 },
  recipe: 'auto',
  trust: 'central',
  epsilon: 4,
  delta: 1e-5,
} as const;
const titles = ['steel spoon', 'green tea', 'black tea', 'red mug', 'blue mug', 'oak table'];
const catalogue = titles.map((title) => ({ id: title, title }));
const files = new FileStore();
const memory = startMemory(liveTaskOf(settings));
const { parts: first } = openLiveRound(settings, memory, catalogue, { seed: 'seed', createdAt: 0 }, files);
const scheduled = (rounds: number) => ({ factors: { ...blankModel('clicks', settings.scale, titles), rounds } });

/** A device that has clicked each item on the given day. */
function deviceWith(days: Record<string, number>, parts = first, decay = 1) {
  const entries = Object.entries(days).map(([item, day]) => ({ item, clicks: 1, time: day * DAY_MILLISECONDS }));
  const clock = { time: entries.at(-1)?.time ?? 0 };
  const view = new View(entries, {
    published: publishedOf(parts),
    eventWeights: [],
    fallbackItems: [],
    decay,
    now: () => clock.time,
  });
  const list = (options = {}, like?: string) =>
    view.list({ ...requestOf(options), by: like && [like] }).map(({ item }) => item);
  return { view, clock, list };
}

test('before any round has closed, one click already shapes the list, and nothing listed is a fallback', () => {
  const { view } = deviceWith({ 'red mug': 0 });
  expect(view.list(requestOf({ count: 1 }))).toMatchObject([{ item: 'blue mug', fallback: false }]);
  expect([view.predict('oak table').fallback, view.predict('unknown').fallback]).toEqual([false, true]);
});

test('an event changes the next list', () => {
  const { view, list } = deviceWith({});
  expect(list({ count: 1 })).toEqual(['steel spoon']);
  view.update('green tea', { item: 'green tea', clicks: 1, time: 0 });
  expect(list({ count: 1 })).toEqual(['black tea']);
});

test('this visit counts for more than earlier ones, until it is over', () => {
  const { view, clock } = deviceWith({ 'green tea': 0, 'red mug': 5 });
  const lead = () => view.predict('blue mug').value! - view.predict('black tea').value!;
  expect(lead()).toBeGreaterThan(0.5);
  clock.time += DAY_MILLISECONDS;
  expect(lead()).toBeCloseTo(0);
});

test('with a half-life in events, later events count for more', () => {
  const { clock, list } = deviceWith({ 'green tea': 0, 'red mug': 5 }, first, 0.5);
  clock.time += DAY_MILLISECONDS;
  expect(list({ count: 2 })).toEqual(['blue mug', 'black tea']);
});

test.each([
  ['live', first],
  ['scheduled', scheduled(1)],
  ['untrained', scheduled(0)],
])('`seen` leaves out, lets in or keeps only what was used, with a %s model', (_, model) => {
  const { list } = deviceWith({ 'red mug': 0 }, model);
  expect(list().sort()).toEqual(titles.filter((title) => title !== 'red mug').sort());
  expect(list({ seen: 'include' }).sort()).toEqual([...titles].sort());
  expect(list({ seen: 'only' })).toEqual(['red mug']);
  expect(list({ seen: 'only', among: ['oak table', 'red mug'] })).toEqual(['red mug']);
});

test('an item that has left is never offered or asked about, and one that has joined is', () => {
  const changed = [...catalogue.filter(({ id }) => id !== 'blue mug'), { id: 'new mug', title: 'new mug' }];
  const manifest = { ...first.manifest, catalogue: catalogueFiles(changed, files.save, first.catalogue, true) };
  const { view, list } = deviceWith({ 'red mug': 0 }, readParts(manifest, files));
  expect(list()[0]).toBe('new mug');
  const offers = [list(), list({ among: titles }), list({}, 'red mug'), view.questions(10), view.questions()];
  expect(offers.flat()).not.toContain('blue mug');
});

test('similar items and reasons come from titles', () => {
  const { view, list } = deviceWith({ 'green tea': 0, 'red mug': 0 });
  expect(list({ count: 1 }, 'green tea')).toEqual(['black tea']);
  expect(view.reasons('blue mug', 3)).toEqual(['red mug']);
});
