import { defineElements } from '../elements/index.js';
import type { WorkerRecommender } from '../worker/contract.js';
import { hasGlobalPrivacyControl, openFromTag } from './open.js';

// The entry point of /hushrec.js.

const page = globalThis as { hushrec?: Promise<unknown>; hushrecConsent?: boolean };

/** A banner may answer before this script has run, and a plain assignment works both then and later. */
function followConsent(rec: WorkerRecommender): void {
  const early = page.hushrecConsent;
  const set = (consent: boolean): void => void rec.setConsent(consent).catch((error) => console.error(error));
  Object.defineProperty(page, 'hushrecConsent', { configurable: true, set, get: () => rec.getSnapshot().consent });
  if (early !== undefined) set(early);
}

page.hushrec = openFromTag(import.meta.url).then((rec) => {
  const { trust = '', name } = [...document.scripts].find(({ src }) => src === import.meta.url)?.dataset ?? {};
  // Consent comes first, so that it covers this page's view.
  followConsent(rec);
  defineElements({ rec, trust, hasGlobalPrivacyControl: hasGlobalPrivacyControl() }, name);
  return rec;
});
