import * as v from 'valibot';
import { type Catalogue, MAX_ID_LENGTH } from '@hushrec/shared/catalogue';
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
import { publishedTimes, scalesOf, vectorIndex, wordIndex } from '@hushrec/shared/ranking';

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
  // One digest under two sizes, or as both text and base64, would get round the limits.
  const nameOf = (file: FileRef, within?: Manifest): string =>
    `${file.digest} ${file.bytes} ${within?.catalogue.includes(file)}`;
  const heldNames = held?.manifest ? filesIn(held.manifest).map((file) => nameOf(file, held.manifest)) : [];
  const textOf = async (file: FileRef): Promise<[string, string]> => {
    if (heldNames.includes(nameOf(file, manifest))) return [file.digest, held?.texts.get(file.digest) as string];
    const bytes = await get(file.digest, file.bytes);
    const isText = manifest?.catalogue.includes(file);
    const text = isText ? asciiText(bytes) : toBase64(bytes);
    // A character outside printable ASCII would take several in storage, which no window allows for.
    const isDamaged = (manifest && bytes.length !== file.bytes) || (isText && /[^\n -~]/.test(text));
    if (isDamaged || digest(bytes, primitives) !== file.digest)
      throw new Error('A file is damaged, or is not the one that the server signed.');
    return [file.digest, text];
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
  if (parts.catalogue) prepare(parts.catalogue);
  return { digest: own, manifest, texts: used, parts, published: parts.live && (publishedOf(parts) as LivePublished) };
}

/** Does the work that no draft has time for. Left until it was needed, it would be done for some histories only. */
function prepare(catalogue: Catalogue): void {
  for (let number = 0; number < catalogue.size; number++) {
    const { length } = catalogue.id(number);
    if (length > MAX_ID_LENGTH || (length === 0 && catalogue.line('id', number)))
      throw new Error('An id in the catalogue is too long or damaged.');
  }
  catalogue.numberOf('');
  wordIndex(catalogue);
  wordIndex(catalogue, 'description');
  vectorIndex(catalogue);
  publishedTimes(catalogue);
  scalesOf(catalogue);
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
