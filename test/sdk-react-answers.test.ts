import { JSDOM } from 'jsdom';
import { act, createElement, useEffect } from 'react';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import {
  RecommenderProvider,
  useItem,
  useRecommendations,
  useRecommender,
  useSimilar,
  useSnapshot,
  useTrending,
} from '@hushrec/client-sdk/react';
import { sendRule } from './support/catalogue.js';
import { newDevice } from './support/deployment.js';
import { liveServer } from './support/live.js';

// A real server cannot start in the jsdom environment, so React gets only the globals that it needs.
beforeAll(() => {
  const { window } = new JSDOM('', { pretendToBeVisual: true });
  vi.stubGlobal('window', window).stubGlobal('document', window.document).stubGlobal('IS_REACT_ACT_ENVIRONMENT', true);
});
afterAll(() => void vi.unstubAllGlobals());

/** A device with a live model, whose scores follow the clock and the impressions. */
async function liveDevice() {
  const server = await liveServer();
  const { rec, storage } = await newDevice(server, { consents: false });
  onTestFinished(() => rec.close());
  await rec.sync();
  await rec.click('sku-0');
  return { rec, server, storage };
}

/** Renders `use` under a provider, and keeps what it gave at each render. */
async function renderHook(recommender, use: (props) => any) {
  const answers: any[] = [];
  const Probe = (props) => (answers.length > 200 ? null : (answers.push(use(props)), 'alive'));
  const node = document.createElement('div');
  const root = createRoot(node);
  onTestFinished(() => act(async () => root.unmount()));
  const render = (props = {}) =>
    act(async () => root.render(createElement(RecommenderProvider, { recommender }, createElement(Probe, props))));
  await render();
  return { answers, render, node };
}

function watchWarnings() {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  return () => warn.mock.calls.map(([text]) => text);
}

const idsOf = (list) => list.map(({ item }) => item);
const settle = () => act(() => new Promise<void>((resolve) => setTimeout(resolve, 30)));

test('each hook gives the same object until its contents change, whatever the clock says', async () => {
  const { rec } = await liveDevice();
  const { answers, render } = await renderHook(rec, ({ most = 99 }) => [
    useRecommendations({ exclude: ['sku-5'], where: ({ numbers }) => numbers.price <= most }),
    useTrending(),
    useSimilar(['sku-2']),
    useItem('sku-1'),
    useSnapshot(),
  ]);
  const changed = () => answers.at(-1).map((answer, i) => answer !== answers[0][i]);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 86_400_000);
  onTestFinished(() => clock.mockRestore());
  await act(() => rec.click('unlisted').then(() => rec.remove('unlisted')));
  await render({ most: 98 });
  expect(changed()).toEqual([false, false, false, false, false]);
  await render({ most: 6 });
  expect([changed(), idsOf(answers.at(-1)[0])]).toEqual([[true, false, false, false, false], ['sku-1']]);
  await act(() => rec.click('sku-1').then(() => rec.setConsent(true)));
  expect(changed()).toEqual([true, true, true, false, true]);
});

test("a hook's list changes at the first render after a rule begins", async () => {
  const { rec, server } = await liveDevice();
  const from = new Date(Date.now() + 3_600_000);
  await sendRule(server, 'later', { action: 'pin', items: ['sku-5'], shelf: 'home', from });
  await rec.sync();
  const { answers, render } = await renderHook(rec, () => useRecommendations({ count: 1, shelf: 'home' }));
  expect(idsOf(answers.at(-1))).toEqual(['sku-1']);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(from.getTime());
  onTestFinished(() => clock.mockRestore());
  await render();
  expect(answers.at(-1)).toMatchObject([{ item: 'sku-5', pinned: true }]);
});

test('an effect that records a list as shown runs once in each of two tabs, and again after a click', async () => {
  const { rec, server, storage } = await liveDevice();
  const { rec: other } = await newDevice(server, { consents: false, storage });
  onTestFinished(() => other.close());
  // The most that impressions could do to a list: each one turns it round.
  for (const tab of [rec, other]) {
    const recommend = tab.recommend.bind(tab);
    const shown = () => tab.state.parts.history.entries().reduce((sum, entry) => sum + (entry.shown ?? 0), 0);
    tab.recommend = (options) => recommend(options).map((_, i, list) => list[(i + shown()) % list.length]);
  }
  const runs = [0, 0];
  for (const [tab, recommender] of [rec, other].entries()) {
    await renderHook(recommender, () => {
      const [own, items] = [useRecommender(), useRecommendations({ count: 9, where: () => true })];
      useEffect(() => void (runs[tab]++, own?.shown(idsOf(items.slice(0, 2)))), [own, items]);
    });
  }
  await settle();
  expect(runs).toEqual([1, 1]);
  await act(() => rec.click('sku-2'));
  await vi.waitFor(() => settle().then(() => expect(runs).toEqual([2, 2])), 30_000);
  const { history } = await rec.exportData();
  expect(history.reduce((sum, { shown = 0 }) => sum + shown, 0)).toBe(8);
});

test('bad input gives an empty answer and one warning that names it, and the app stays', async () => {
  const { rec } = await liveDevice();
  const warnings = watchWarnings();
  const circular: any = {};
  circular.boost = circular;
  const { answers, render, node } = await renderHook(rec, ({ seenAs = 'bought' }) => [
    useRecommendations({ seenAs }),
    useItem(undefined as any),
    useSimilar(null as any),
    useTrending({ where: ({ missing }: any) => missing.field }),
    useTrending({ where: 'cheap' as any }),
    useTrending(circular),
  ]);
  await render();
  expect([node.textContent, answers.at(-1)]).toEqual(['alive', [[], undefined, [], [], [], []]]);
  expect(answers.at(-1)[0]).toBe(answers[0][0]);
  const causes = [
    /useRecommendations.*seenAs.*"bought"/,
    /useItem.*undefined/,
    /useSimilar.*null/,
    /field/,
    /cheap/,
    /circular/,
  ];
  expect(warnings()).toEqual(causes.map((cause) => expect.stringMatching(cause)));
  await render({ seenAs: 'purchase' });
  expect(answers.at(-1)[0]).toHaveLength(6);
});

test('an app that changes a list in place gets the whole list at each render', async () => {
  const { rec } = await liveDevice();
  const warnings = watchWarnings();
  const { answers, render } = await renderHook(rec, () => useRecommendations().shift()!.item);
  await render();
  await render();
  expect([new Set(answers).size, warnings()]).toEqual([1, [expect.stringContaining('Copy the list before')]]);
});

test.each([
  ['useRecommendations', useRecommendations, (rec, options) => rec.recommend(options)],
  ['useTrending', useTrending, (rec, options) => rec.trending(options)],
  ['useSimilar', (options) => useSimilar('sku-2', options), (rec, options) => rec.similar('sku-2', options)],
])("%s gives `initial` on a server and until there is a model, and then the device's list", async (_, use, ask) => {
  const server = await liveServer();
  const { items: initial } = await (await fetch(`${server.url}/v1/trending?count=2`)).json();
  const { rec } = await newDevice(server, { consents: false, fallbackItems: ['sku-4', 'sku-5'] });
  onTestFinished(() => rec.close());
  const [warnings, onRecoverableError, lists] = [watchWarnings(), vi.fn(), new Set<any[]>()];
  function Shelf() {
    const list = use({ count: 2, initial: structuredClone(initial) });
    lists.add(list);
    return list.map(({ title }) => title).join();
  }
  const tree = (recommender?) => createElement(RecommenderProvider, { recommender }, createElement(Shelf));
  const node = document.createElement('div');
  node.innerHTML = renderToString(tree());
  expect(node.textContent).toBe('Red teapot,Blue teapot');
  lists.clear();

  const root = await act(async () => hydrateRoot(node, tree(rec), { onRecoverableError }));
  onTestFinished(() => act(async () => root.unmount()));
  await act(() => rec.click('sku-0'));
  await act(() => rec.sync());
  const own = ask(rec, { count: 2 }).map((entry) => ({ ...entry, score: expect.any(Number) }));
  expect([...lists]).toEqual([initial, own]);
  expect([onRecoverableError.mock.calls, warnings()]).toEqual([[], []]);
});

test('`initial` does not stand in for a list that a model has left empty', async () => {
  const { rec } = await liveDevice();
  const { answers } = await renderHook(rec, () => useTrending({ tags: ['none'], initial: rec.trending() }));
  expect(answers.flat()).toEqual([]);
});
