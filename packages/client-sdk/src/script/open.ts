import type { WorkerRecommender } from '../worker/contract.js';
import { RecommenderProxy } from '../worker/proxy.js';
import { engineBeside } from './engine-source.js';
import { settingsOf } from './settings.js';

/** Whether the browser asks sites not to share its user's data. */
export function hasGlobalPrivacyControl(): boolean {
  return (navigator as { globalPrivacyControl?: boolean }).globalPrivacyControl === true;
}

/**
 * The page's recommender, which is already syncing. It is given before its worker has started, so that a visitor's answer
 * to a banner is kept even if the page is left at once. If the worker cannot start, every call fails with the reason.
 */
export async function openFromTag(scriptUrl: string): Promise<WorkerRecommender> {
  const { options, intervalSeconds } = settingsOf(scriptUrl);
  const proxy = new RecommenderProxy(options, engineBeside(scriptUrl));
  const rec = proxy.recommender();
  const { setConsent } = rec;
  rec.setConsent = (consent, given) =>
    setConsent(consent === true ? !hasGlobalPrivacyControl() : consent, { earlier: false, ...given });
  if (hasGlobalPrivacyControl()) setConsent(false).catch(() => {});
  // A socket would be opened for each page, and be closed before it had anything to say.
  rec.startSync({ intervalSeconds, socket: false });
  // The shelves stay empty, as on an origin that is not allowed, and the site has no code of its own that would ask why.
  const stop = rec.subscribe(() => {
    const { hasModel, error } = rec.getSnapshot();
    if (hasModel || error) stop();
    if (!hasModel && error) console.warn(`Hushrec: ${error.message}`);
  });
  proxy.opened().catch((error) => console.error(error));
  return rec;
}
