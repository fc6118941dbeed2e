import { Catalogue, readCatalogue } from '../catalogue/catalogue.js';
import { type Agreed, catalogueFiles } from '../catalogue/deltas.js';
import type { CatalogueItem } from '../catalogue/item.js';
import { asciiText } from '../encoding/bytes.js';
import type { Files, Save } from '../encoding/files.js';
import { FormatError } from '../encoding/packing.js';
import { parseAs } from '../encoding/schemas.js';
import { InputError } from '../errors.js';
import { bytesIn, type Manifest, MANIFEST_VERSION, manifestSchema, MAX_FILES_BYTES } from '../parameters/manifest.js';
import { encodeModel } from '../parameters/model-file.js';
import { encodePairs } from '../parameters/pairs-file.js';
import { popularityFiles, recentPopularityFiles } from '../parameters/popularity-file.js';
import { type LiveParameters, type Parts, readParts } from '../parameters/published.js';
import { type QueryName, queryNames } from '../queries/live/registry.js';
import { hasShortVisits } from '../training/live/popularity/visit-length.js';
import { withQuality } from '../training/live/quality.js';
import { freshParameters, type LiveMemory, openRound, type RoundTerms } from '../training/live/rounds.js';
import { digest, portable } from './crypto.js';
import { checkLiveSettings, type DeploymentSettings, liveTaskOf, makeLivePlan } from './live-plan.js';
import { MOST_QUERIES, type Plan } from './plan.js';

// A live deployment from one published model to the next, with no I/O. The server and the studies both go through it.

/** A model's files by their digests. */
export class FileStore extends Map<string, Uint8Array> implements Files {
  constructor(private readonly primitives = portable) {
    super();
  }

  save: Save = (bytes) => {
    const file = { digest: digest(bytes, this.primitives), bytes: bytes.length };
    this.set(file.digest, bytes);
    return file;
  };

  bytes(wanted: string): Uint8Array {
    const bytes = this.get(wanted);
    if (!bytes) throw new FormatError('A file of the model is missing.');
    return bytes;
  }

  text(wanted: string): string {
    return asciiText(this.bytes(wanted));
  }
}

/** Parts that are in files. */
export type Filed = Parts & { manifest: Manifest; catalogue: Catalogue };

export interface NextRound extends RoundTerms {
  createdAt: number;
  /** A history file has no visits to score. */
  skipsQuality?: boolean;
  /** In place of those that follow from the last round's traffic. */
  chances?: LiveParameters['chances'];
  /** For a helper or a replica of an earlier version, which knows no windows. */
  isOneSum?: boolean;
  /** Saves comparing the items that are known to be published. */
  agreed?: Agreed;
}

/** Opens a round on these items. `before` is what is published so far, whose files are kept wherever they still serve. */
export function openLiveRound(
  settings: DeploymentSettings,
  memory: LiveMemory,
  items: CatalogueItem[],
  next: NextRound,
  files: FileStore,
  before?: Parts,
): { memory: LiveMemory; parts: Filed; plan: Plan } {
  const { seed, createdAt, skipsQuality, chances, isOneSum, agreed } = next;
  checkLiveSettings(settings, items.length);
  const refs = catalogueFiles(items, files.save, before?.manifest && before.catalogue, false, agreed);
  const catalogue = readCatalogue(refs, files, before?.catalogue);
  const opening = openRound(liveTaskOf(settings), memory, catalogue, next);
  const isFull = Object.keys(opening.queries).length === MOST_QUERIES;
  const queries = skipsQuality || isFull ? opening.queries : withQuality(opening.queries);
  const live = {
    ...opening.live,
    ...(chances && { chances }),
    queries: Object.keys(queries),
    popularity: popularityFiles(opening.popularity, files.save, before?.live?.popularity.slow),
    ordered: catalogue.size,
    factors: files.save(encodeModel(opening.factors)),
    ...(opening.pairs.length > 0 && { pairs: files.save(encodePairs(opening.pairs)) }),
  };
  // Reading the files back throws on anything that a device would refuse.
  const parts = readParts(manifestFor(settings, { catalogue: refs, live }), files, { ...before, catalogue }) as Filed;
  const every = live.queries.map((name) => opening.windows.every[name as QueryName] ?? 0);
  const windows = isOneSum ? undefined : { ...opening.windows, every };
  const isShort = hasShortVisits(memory.popularity);
  const plan = makeLivePlan(
    settings,
    Object.values(queries),
    opening.enough,
    items.length,
    seed,
    createdAt,
    windows,
    isShort,
  );
  if (!queryNames(parts.live as LiveParameters, plan.rounds[0].queries))
    throw new Error('Devices would refuse the live round.');
  return { memory: opening.memory, parts, plan };
}

/** Publishes what has been learned since the open round began. What its reports are made from stays as it is. */
export function refreshLiveRound(
  settings: DeploymentSettings,
  memory: LiveMemory,
  files: FileStore,
  before: Filed,
): Filed {
  const { manifest, catalogue } = before;
  const { popularity, coefficients } = freshParameters(memory, catalogue);
  const live = {
    ...(manifest.live as NonNullable<Manifest['live']>),
    coefficients,
    popularity: recentPopularityFiles(popularity, files.save, before.live?.popularity.slow),
  };
  return readParts(manifestFor(settings, { ...manifest, live }), files, before) as Filed;
}

export function manifestFor(
  { events }: Pick<DeploymentSettings, 'events'>,
  { catalogue, sections, rules, live }: Pick<Manifest, 'catalogue' | 'sections' | 'rules' | 'live'>,
): Manifest {
  const manifest: Manifest = {
    version: MANIFEST_VERSION,
    catalogue,
    ...(sections && { sections }),
    ...(rules && { rules }),
    eventWeights: events && Object.entries(events),
    live,
  };
  if (bytesIn(manifest) > MAX_FILES_BYTES)
    throw new InputError(
      `With its catalogue the model has ${bytesIn(manifest)} bytes, and devices take ${MAX_FILES_BYTES}. List fewer items, or shorten their titles and tags.`,
    );
  return parseAs(manifestSchema, manifest, 'The manifest');
}
