import * as v from 'valibot';
import { MAX_NUMBERS, MOST_DELTAS } from '../catalogue/catalogue.js';
import { RULE_LIMITS } from '../catalogue/rules.js';
import type { FileRef } from '../encoding/files.js';
import { between, finite, hex, listOf, recordOf, textOf, whole } from '../encoding/schemas.js';
import { total } from '../math/linear.js';
import { MAX_ROWS } from '../privacy/grid-sizes.js';
import { EVENT_LIMITS } from './feedback.js';
import { shelvesSchema } from './shelves.js';

export const MANIFEST_VERSION = 1;
/** All the files of one model together. */
export const MAX_FILES_BYTES = 32 * 2 ** 20;
/** The blend's gradient has a row for each signal, and a newer server may have more signals. */
export const MOST_SIGNALS = 64;
/** Every status names the files of every section. */
export const MOST_SECTIONS = 12;

const file = v.object({ digest: hex(32), bytes: whole(1) });
const name = textOf(64);
/** A snapshot, and the deltas after it. */
const catalogueFiles = listOf(file, 1, 1 + MOST_DELTAS);

export const eventWeightsSchema = listOf(
  v.tuple([textOf(EVENT_LIMITS.nameLength), between(0, EVENT_LIMITS.weight)]),
  0,
  EVENT_LIMITS.types,
);

const liveSchema = v.object({
  /** The slow file if there is one, and the recent one. */
  popularity: listOf(file, 1, 2),
  factors: file,
  /** Left out until some are known. */
  pairs: v.optional(file),
  /** How many rounds the model has learned from. */
  rounds: whole(0),
  /** The blend's coefficients, by signal. */
  coefficients: recordOf(name, finite, MOST_SIGNALS),
  /** The name of each of the open round's queries, in the plan's order. */
  queries: listOf(name, 0, 8),
  /** For a query that not every device needs to answer: the chance that one does. */
  chances: v.optional(recordOf(name, between(Number.MIN_VALUE, 1), 8)),
  /** This many of the most popular items are counted in cells of their own. The others share the rest, hashed with `salt`. */
  ownCells: whole(0, MAX_ROWS),
  /** Where devices hold only a selection: the last of popularity's cells count the other items, by the hashes of their ids. */
  unheldCells: v.optional(whole(3, MAX_ROWS)),
  /** The shelves that the query of that name counts, in the order of its cells. */
  shelves: v.optional(shelvesSchema),
  /** How many numbers the catalogue had when the round opened. */
  ordered: whole(0, MAX_NUMBERS),
  salt: whole(0),
});

const fieldsSchema = v.object({
  version: v.literal(MANIFEST_VERSION),
  catalogue: catalogueFiles,
  /** Left out if there are none. `asOf` is the time for which the server applies them on behalf of earlier SDKs. */
  rules: v.optional(v.object({ digest: hex(32), bytes: whole(1, RULE_LIMITS.bytes), asOf: finite })),
  /** By name: the same catalogue under the same numbers, in which only that section's items have details. */
  sections: v.optional(recordOf(name, catalogueFiles, MOST_SECTIONS)),
  /** Left out if the deployment declares none. */
  eventWeights: v.optional(eventWeightsSchema),
  /** A scheduled deployment publishes its parameters as one file, apart from the manifest. */
  live: v.optional(liveSchema),
});

/** Names the files of a model, and holds the few numbers that are not worth a file. */
export type Manifest = v.InferOutput<typeof fieldsSchema>;

export const manifestSchema = v.pipe(
  fieldsSchema,
  v.check((manifest) =>
    [manifest.catalogue, ...Object.values(manifest.sections ?? {})].every(
      (catalogue) => bytesIn({ ...manifest, catalogue }) <= MAX_FILES_BYTES,
    ),
  ),
);

export function filesIn({ catalogue, rules, live }: Manifest): FileRef[] {
  const learned = live ? [...live.popularity, live.factors, live.pairs] : [];
  return [...catalogue, ...learned, rules].filter((named) => named !== undefined);
}

export function bytesIn(manifest: Manifest): number {
  return total(filesIn(manifest).map(({ bytes }) => bytes));
}

/** What a server keeps: the files that any device may ask for. */
export function filesOfAllSections(manifest: Manifest): FileRef[] {
  return filesIn(manifest).concat(...Object.values(manifest.sections ?? {}));
}
