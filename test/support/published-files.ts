import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { canonicalJson } from '@hushrec/shared/encoding';
import { encodeModel, type Manifest, publishedOf } from '@hushrec/shared/parameters';
import { wholeModelOf } from '@hushrec/shared/compat';
import { digest, FileStore, liveTaskOf, openLiveRound } from '@hushrec/shared/protocol';
import { startMemory } from '@hushrec/shared/training';

export const LIVE_CLICKS = {
  ...{ feedback: 'clicks', scale: { low: 0, high: 1 } },
  ...{ recipe: 'auto', trust: 'central', epsilon: 4, delta: 1e-5 },
} as const;

/** The first round of a live deployment: its plan, its manifest, and the files that the manifest names. */
export function firstRound(items: CatalogueItem[], settings = {}) {
  const [all, files] = [{ ...LIVE_CLICKS, ...settings }, new FileStore()];
  const next = { seed: 'live', createdAt: 0 };
  const { parts, plan } = openLiveRound(all, startMemory(liveTaskOf(all)), items, next, files);
  return { plan, parts, manifest: parts.manifest, files };
}

/** The same model as the one file that an earlier server sends. */
export const wholeFile = (parts) => encodeModel(wholeModelOf(publishedOf(parts)));

export const digestOf = (manifest: Manifest) => digest(canonicalJson(manifest));

/** The manifest with one more delta, which holds whatever it is given. */
export function withDelta(manifest: Manifest, files: FileStore, changes: unknown[], rest = {}): Manifest {
  const delta = canonicalJson({ version: 1, follows: manifest.catalogue.at(-1)!.digest, changes, ...rest });
  return { ...manifest, catalogue: [...manifest.catalogue, files.save(delta)] };
}
