import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, onTestFinished } from 'vitest';
import { launchStock } from './browser.js';

export const SOON = { timeout: 20_000 };

/** Gives what opens a tab in Chromium or Firefox. A file's tests share each browser. */
export function stockBrowsers() {
  const browsers: Record<string, ReturnType<typeof launchStock>> = {};
  afterAll(() => Promise.all(Object.values(browsers).map(async (browser) => (await browser).close())));

  return async function openIn(name, { origin }, path: string) {
    const browser = await (browsers[name] ??= launchStock(name));
    const tab = await browser.newPage();
    onTestFinished(async ({ task }) => {
      if (task.result?.state !== 'fail') return void (tab.isClosed() || (await tab.close()));
      // After a page that was not restored, Firefox's driver may answer no more, so the next try gets a new browser.
      delete browsers[name];
      await browser.close();
    });
    await tab.goto(origin + path);
    return tab;
  };
}

/** A question that meets a navigation may never be answered, so it is asked again. */
export const until = (tab, condition: string) =>
  expect.poll(() => Promise.race([tab.evaluate(condition), sleep(2000)]), SOON).toBe(true);

/** Follows a link, and marks the page so that `goBack` can tell it from a new copy. */
export async function leave(tab, path: string, onClick = '', waitsForSync = true) {
  // Firefox keeps no page that is left in the middle of a request or of a write to storage.
  if (waitsForSync) await tab.evaluate('window.rec?.syncer?.syncInTurn(() => rec.syncer.tidyInTurn(async () => {}))');
  await tab.evaluate(`window.isOld = true; setTimeout(() => { ${onClick}; location.href = '${path}' }); 0`);
  await until(tab, `location.pathname === '${path}' && document.readyState === 'complete'`);
}

export async function goBack(tab) {
  const from = await tab.evaluate('(setTimeout(() => history.back()), location.pathname)');
  await until(tab, `location.pathname !== '${from}'`);
  expect(await tab.evaluate('window.isOld'), 'the page was restored, and not loaded again').toBe(true);
}

/** On the page's first shelf. Undefined while a page is loading. */
export const titlesIn = (tab): Promise<string[] | undefined> =>
  Promise.race([
    sleep(2000),
    tab
      .evaluate(
        `[...document.querySelector('hushrec-shelf').shadowRoot.querySelectorAll('[part=title]')].map((title) => title.textContent)`,
      )
      .catch(() => {}),
  ]);
