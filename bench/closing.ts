import { randomUUID } from 'node:crypto';
import { mintToken } from '@hushrec/aggregator';
import type { Figure } from './figure.js';
import { CLICKS, type LiveSite, withLiveSite } from './live-site.js';
import { inChromium, PHONE_SLOWDOWN } from './sdk.js';

const HISTORIES = [0, 30, 1000];
const PAGES = 3;
/** Browsers end a closing page after this long. */
const LONGEST_CLOSE = 500;

/** How long a closing page is held before its report leaves. Each is a new browser, so no code has run before. */
export async function* benchClosing(): AsyncGenerator<Figure> {
  for (const trust of ['central', 'split'] as const)
    yield* withLiveSite(trust, 1e6, async function* (site) {
      for (const slowdown of [1, PHONE_SLOWDOWN]) {
        const pages: Closing[] = [];
        for (const history of HISTORIES)
          for (let page = 0; page < PAGES; page++)
            pages.push(await inChromium(visit(site, trust, history), undefined, slowdown));
        const times = pages.map(({ time }) => time);
        yield { name: `${trust}, slowed ${slowdown} times: the soonest`, value: Math.min(...times), unit: 'ms' };
        yield { name: '  the latest', value: Math.max(...times), unit: 'ms', atMost: LONGEST_CLOSE };
        yield {
          name: `  late drafts, of ${pages.length}`,
          value: pages.filter(({ isLate }) => isLate).length,
          unit: '',
        };
      }
    });
}

interface Closing {
  time: number;
  isLate: boolean;
}

function visit({ url, secrets, helperKey }: LiveSite, trust: string, history: number): string {
  const token = mintToken({ secret: secrets.enrolment[0], account: randomUUID() });
  const options = JSON.stringify({ url, token, privacy: { trust, maxEpsilon: CLICKS.epsilon, helperKey } });
  return `async () => {
    const { createRecommender, memoryStorage } = await import('/sdk.js');
    const pause = () => new Promise((resolve) => setTimeout(resolve, 100));
    const rec = await createRecommender({ ...${options}, storage: memoryStorage() });
    for (let item = 0; item < ${history}; item++) await rec.click(String(3 * item));
    await rec.setConsent(true);
    rec.startSync();
    while (!rec.visit.isHeld) await pause();
    rec.recommend();
    await pause();
    const start = performance.now();
    dispatchEvent(new Event('pagehide'));
    const time = performance.now() - start;
    let sent;
    while (!(sent = (await rec.exportData()).sent[0])?.delivered) await pause();
    return { time, isLate: Boolean(sent.late) };
  }`;
}
