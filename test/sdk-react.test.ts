// @vitest-environment jsdom
import { act, createElement, StrictMode } from 'react';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { expect, test, vi } from 'vitest';
import { createRecommender, memoryStorage } from '@hushrec/client-sdk';
import {
  RecommenderProvider,
  useArm,
  useItem,
  useRecommendations,
  useRecommender,
  useShown,
  useSimilar,
  useSnapshot,
  useTrending,
} from '@hushrec/client-sdk/react';

Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true, WebSocket: undefined });

function newApp() {
  const fetch = vi.fn(() => Promise.reject(new Error('offline')));
  const privacy = { trust: 'local', maxEpsilon: 4 } as const;
  const options = { url: '/hushrec', privacy, storage: memoryStorage(), fallbackItems: ['a', 'b', 'c'], fetch };
  const seen = { rec: undefined as any, texts: [] as string[] };
  function Shelves() {
    seen.rec = useRecommender();
    const lists = [useRecommendations(), useTrending({ count: 1 }), useSimilar('c')];
    const text = lists.map((list) => list.map(({ item }) => item).join('')).join('|') + (useItem('a')?.title ?? '');
    seen.texts.push(text);
    return createElement('p', { title: useSnapshot().error?.code }, text);
  }
  const tree = (props) =>
    createElement(StrictMode, null, createElement(RecommenderProvider, props, createElement(Shelves)));
  const node = document.createElement('div');
  const shows = (text: string) =>
    vi.waitFor(async () => {
      await act(async () => {});
      expect(node.textContent).toBe(text);
    }, 30_000);
  return { options, seen, tree, node, shows, fetch };
}

test('in strict mode one recommender is opened and synced, lists follow the history, and unmounting closes it', async () => {
  const { options, seen, tree, node, shows, fetch } = newApp();
  const root = createRoot(node);
  await act(async () => root.render(tree({ options })));
  await shows('abc|a|ab');
  const { rec } = seen;
  await act(() => rec.click('a'));
  await act(async () => root.render(tree({ options: { ...options, token: 'later' } })));
  expect([node.textContent, seen.rec]).toEqual(['bc|b|b', rec]);
  await act(() => vi.waitFor(() => expect(rec.getSnapshot().error?.code).toBe('network'), 30_000));
  expect([node.firstElementChild!.getAttribute('title'), fetch.mock.calls.length]).toEqual(['network', 1]);
  await act(async () => root.unmount());
  await expect(rec.click('b')).rejects.toThrow('closed');
});

test("another name opens another history, and never shows the first one's lists", async () => {
  const { options, seen, tree, node, shows } = newApp();
  const root = createRoot(node);
  await act(async () => root.render(tree({ options })));
  await shows('abc|a|ab');
  await act(() => seen.rec.click('a'));
  seen.texts.length = 0;
  await act(async () => root.render(tree({ options: { ...options, name: 'other' } })));
  await shows('abc|a|ab');
  expect(seen.texts).not.toContain('bc|b|b');
  await act(async () => root.unmount());
});

test('a server renders empty lists and opens nothing, and hydration matches it even with an open recommender', async () => {
  const { options, tree, node, shows, fetch } = newApp();
  const get = vi.spyOn(options.storage, 'get');
  node.innerHTML = renderToString(tree({ options }));
  expect([node.textContent, get.mock.calls, fetch.mock.calls]).toEqual(['||', [], []]);
  const recommender = await createRecommender(options);
  const onRecoverableError = vi.fn();
  await act(async () => void hydrateRoot(node, tree({ recommender }), { onRecoverableError }));
  await shows('abc|a|ab');
  expect(onRecoverableError).not.toHaveBeenCalled();
  await recommender.close();
});

test('bad options are in the snapshot, and a hook with no provider says so', async () => {
  const { options, tree, node } = newApp();
  await act(async () => createRoot(node).render(tree({ options: { ...options, url: '' } })));
  expect(node.firstElementChild!.getAttribute('title')).toBe('invalid-input');
  expect(() => renderToString(createElement(() => String(useRecommender())))).toThrow('<RecommenderProvider>');
});

test('a shelf counts once it is visible, and again with consent', async () => {
  const recommender = await createRecommender(newApp().options);
  const shown = vi.spyOn(recommender, 'shown');
  vi.spyOn(recommender, 'arm').mockImplementation((shelf) => `arm of ${shelf}`);
  const Shelf = ({ isVisible }) => (useShown('home', isVisible), useArm('home'));
  const node = document.createElement('div');
  const root = createRoot(node);
  const render = (isVisible: boolean) =>
    act(async () =>
      root.render(createElement(RecommenderProvider, { recommender }, createElement(Shelf, { isVisible }))),
    );
  await render(false);
  expect([node.textContent, shown.mock.calls]).toEqual(['arm of home', []]);
  await render(true);
  await act(() => recommender.click('a'));
  expect(shown.mock.calls).toEqual([[[], { shelf: 'home' }]]);
  await act(() => recommender.setConsent(true));
  expect(shown).toHaveBeenCalledTimes(2);
  await act(async () => root.unmount());
});
