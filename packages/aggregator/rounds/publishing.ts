import { isDeepStrictEqual } from 'node:util';
import { Catalogue, catalogueFiles, type CatalogueItem, readCatalogue } from '@hushrec/shared/catalogue';
import { manifestOfWhole } from '@hushrec/shared/compat';
import { canonicalJson, fromHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { filesOfAllSections, type Manifest, type Parts, readParts } from '@hushrec/shared/parameters';
import {
  checkLiveSettings,
  type DeploymentSettings,
  digest,
  type Filed,
  FileStore,
  liveTaskOf,
  manifestFor,
  type NextRound,
  openLiveRound,
  type Plan,
  refreshLiveRound,
  sectionFiles,
} from '@hushrec/shared/protocol';
import { startMemory } from '@hushrec/shared/training';
import { storedWhole } from '../compat/whole-models.js';
import { native } from '../native-crypto.js';
import type { StoredModel } from '../store/models.js';
import type { StoredProgress } from '../store/runs.js';
import { NOTHING } from '../store/schema.js';
import { memoryFor, readMemory, writeMemory } from './live/progress.js';
import { filedEdition, type RuleEdition } from './rule-edition.js';
import { catalogueFrom, filesOf, partsFrom } from './stored.js';

// Makes the model that devices get, between stored bytes and stored bytes, so that it can run on another thread.

/** Opens the next live round or, without `next`, brings a model up to date with the `memory` or else the catalogue. */
export interface ModelJob {
  settings: DeploymentSettings;
  /** JSON. Without it, the model's items stay. */
  catalogue?: Uint8Array;
  /** Without them, the model's rules stay. */
  rules?: RuleEdition;
  /** What is published so far, and the live deployment's latest memory. */
  model?: StoredModel;
  memory?: Uint8Array;
  next?: NextRound;
  /** That of the live round before. It stays if only the catalogue's files change, and not its items. */
  fingerprint?: Uint8Array;
  /** Whether to make the one file that earlier versions read, in place of a manifest. */
  isWhole?: boolean;
}

/** `fingerprint` changes with the published catalogue and its rules. */
export type Prepared = StoredProgress & { fingerprint: Uint8Array; plan?: Plan };

/** An error would lose its class on the way from a thread, so an operator's mistake travels as text. */
export type ModelOutcome = Prepared | { objection: string };

export function doModelJob(job: ModelJob): ModelOutcome {
  try {
    return prepareModel(job);
  } catch (error) {
    if (error instanceof InputError) return { objection: error.message };
    throw error;
  }
}

export function prepareModel(job: ModelJob): Prepared {
  const { settings, catalogue, model, memory, next, fingerprint, isWhole } = job;
  const [files, before] = [filesOf(model), model && partsFrom(model)];
  const items = catalogue && catalogueFrom(catalogue);
  const rules = job.rules ? filedEdition(job.rules, files) : before?.manifest?.rules;
  const sectionsOf = (manifest: Manifest, parts: () => Parts): Manifest['sections'] => {
    const [names = [], earlier] = [settings.selection?.sections, before?.manifest];
    if (!items && isDeepStrictEqual(manifest.catalogue, earlier?.catalogue)) return earlier?.sections;
    const whole = names.length > 0 && (parts().catalogue as Catalogue);
    return whole ? sectionFiles(names, whole, items ?? whole.items(), files, earlier?.sections) : undefined;
  };
  const stored = (unruled: Manifest, parts: () => Parts): Prepared => {
    const manifest = manifestFor(settings, {
      ...unruled,
      rules,
      sections: isWhole ? undefined : sectionsOf(unruled, parts),
    });
    const prepared = withManifest(manifest, files);
    if (!isWhole) return prepared;
    return {
      ...prepared,
      model: storedWhole({ ...parts(), manifest, rules: job.rules?.rules ?? before?.rules }, settings),
    };
  };
  if (next) {
    const task = liveTaskOf(settings);
    const learned = memoryFor(task, memory, before);
    const listed = items ?? before?.catalogue?.items() ?? [];
    // Items that are read back have no descriptions or vectors, which must not count as a change.
    const agreed = !items && before?.catalogue ? { catalogue: before.catalogue, items: listed } : undefined;
    const opened = openLiveRound(settings, learned, listed, { ...next, agreed }, files, before);
    const { parts, plan } = opened;
    const hasSameRules = isDeepStrictEqual(rules, before?.manifest?.rules);
    const kept = fingerprint && before && hasSameRules && listsTheSame(before, parts, items) && { fingerprint };
    return { ...stored(parts.manifest, () => parts), ...kept, plan, memory: writeMemory(task, opened.memory) };
  }

  if (memory) {
    const parts = refreshLiveRound(settings, readMemory(memory).memory, files, before as Filed);
    return stored(parts.manifest, () => parts);
  }

  // Only a live round's reports name items by number. A scheduled deployment's manifest holds the catalogue alone.
  const isLive = items ? settings.users === undefined : before?.live !== undefined;
  if (items && isLive) checkLiveSettings(settings, items.length);
  const earlier = before?.manifest || !isLive ? before?.manifest : manifestOfWhole(before as Parts, files.save);
  const listed = earlier && readCatalogue(earlier.catalogue, files, before?.catalogue);
  const refs = items ? catalogueFiles(items, files.save, listed, isLive) : (listed as Catalogue).files;
  const manifest = manifestFor(settings, { catalogue: refs, live: earlier?.live });
  return stored(manifest, () => readParts(manifest, files, { ...before, catalogue: listed }));
}

/** A new round may drop the items that have left from the snapshot, which changes nothing that a device shows. */
function listsTheSame({ catalogue, eventWeights }: Parts, after: Parts, items?: CatalogueItem[]): boolean {
  if (!catalogue || !isDeepStrictEqual(eventWeights, after.eventWeights)) return false;
  if (!items || catalogue === after.catalogue) return true;
  return isDeepStrictEqual(catalogueFiles(items, filesOf().save, catalogue, true), catalogue.files);
}

export function withManifest(manifest: Manifest, files: FileStore): Prepared {
  const bytes = canonicalJson(manifest);
  const own = new Map(filesOfAllSections(manifest).map((file) => [file.digest, files.bytes(file.digest)]));
  return {
    model: { digest: digest(bytes, native), bytes, files: own },
    memory: NOTHING,
    fingerprint: fromHex(digest(canonicalJson([manifest.catalogue, manifest.eventWeights, manifest.rules]), native)),
  };
}

/** The first round of a new deployment. It throws what would stop one from starting. */
export function firstLivePlan(settings: DeploymentSettings, items: CatalogueItem[]): Plan {
  checkLiveSettings(settings, items.length);
  const next = { seed: '', createdAt: 0 };
  return openLiveRound(settings, startMemory(liveTaskOf(settings)), items, next, filesOf()).plan;
}
