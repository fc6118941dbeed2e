import * as v from 'valibot';
import { decodeWholeModel, partsOfWhole } from '@hushrec/shared/compat';
import { asciiText, type FileRef, fromBase64, parseAs, toBase64, whole } from '@hushrec/shared/encoding';
import {
  filesIn,
  type LivePublished,
  type Manifest,
  manifestSchema,
  MAX_MODEL_BYTES,
  type Parts,
  publishedOf,
  readParts,
} from '@hushrec/shared/parameters';
import { digest, type Primitives } from '@hushrec/shared/protocol';
import { scalesOf, wordIndex } from '@hushrec/shared/ranking';

/** A model as a device holds it: a manifest with its files, or else one file. Binary files are in base64. */
export interface Download {
  digest: string;
  manifest?: Manifest;
  texts: Map<string, string>;
}

/** A download that has been read. It keeps its texts only if a later manifest may name the same files. */
export interface LoadedModel extends Download {
  parts: Parts;
  /** If it is a live model. */
  published?: LivePublished;
}

const headerSchema = v.object({
  version: v.literal(1),
  manifest: manifestSchema,
  /** The digest and the length of each text that follows. */
  texts: v.array(v.tuple([v.string(), whole(0)])),
});

/** Fetches the files that `held` lacks, and checks each against its signed digest. */
export async function download(
  { digest: wanted, manifest }: Omit<Download, 'texts'>,
  held: Download | undefined,
  get: (digest: string, mostBytes: number) => Promise<Uint8Array>,
  primitives: Primitives,
): Promise<Download> {
  const textOf = async (file: FileRef): Promise<[string, string]> => {
    const known = held?.texts.get(file.digest);
    if (known !== undefined) return [file.digest, known];
    const bytes = await get(file.digest, file.bytes);
    if (digest(bytes, primitives) !== file.digest) throw new Error('It is not the one that the server signed.');
    return [file.digest, manifest?.catalogue.includes(file) ? asciiText(bytes) : toBase64(bytes)];
  };
  const files = manifest ? filesIn(manifest) : [{ digest: wanted, bytes: MAX_MODEL_BYTES }];
  return { digest: wanted, manifest, texts: new Map(await Promise.all(files.map(textOf))) };
}

/** Throws unless every file is there, and all fit together. What `earlier` has read is not read again. */
export function loaded({ digest: own, manifest, texts }: Download, earlier?: LoadedModel): LoadedModel {
  const used = new Map(manifest && filesIn(manifest).map((file) => [file.digest, texts.get(file.digest) ?? '']));
  const files = {
    text: (name: string) => texts.get(name) ?? '',
    bytes: (name: string) => fromBase64(files.text(name)),
  };
  const parts = manifest
    ? readParts(manifest, files, earlier?.parts)
    : partsOfWhole(decodeWholeModel(files.bytes(own)));
  // Built now, since no draft has time for them.
  if (parts.catalogue) {
    wordIndex(parts.catalogue);
    scalesOf(parts.catalogue);
  }
  return { digest: own, manifest, texts: used, parts, published: parts.live && (publishedOf(parts) as LivePublished) };
}

export function isComplete({ digest: own, manifest, texts }: Download): boolean {
  return manifest ? filesIn(manifest).every((file) => texts.has(file.digest)) : texts.has(own);
}

/** How a download is stored. One file is stored as it is, and base64 never begins as this header does. */
export function bundled({ digest: own, manifest, texts }: Download): string {
  if (!manifest) return texts.get(own) ?? '';
  const header = { version: 1, manifest, texts: [...texts].map(([name, text]) => [name, text.length]) };
  return [`${JSON.stringify(header)}\n`, ...texts.values()].join('');
}

export function unbundled(own: string, bundle: string): Download {
  if (bundle[0] !== '{') return { digest: own, texts: new Map(bundle ? [[own, bundle]] : []) };
  let end = bundle.indexOf('\n') + 1;
  const { manifest, texts } = parseAs(headerSchema, JSON.parse(bundle.slice(0, end)), 'The stored model');
  return {
    digest: own,
    manifest,
    texts: new Map(texts.map(([name, length]) => [name, bundle.slice(end, (end += length))])),
  };
}
