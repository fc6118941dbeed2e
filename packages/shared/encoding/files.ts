/** A file that never changes, named by its digest. */
export interface FileRef {
  digest: string;
  bytes: number;
}

/** Gives files by their digests, which have been checked. It throws for one that it lacks. */
export interface Files {
  text(digest: string): string;
  bytes(digest: string): Uint8Array;
}

/** Keeps a new file. */
export type Save = (bytes: Uint8Array) => FileRef;
