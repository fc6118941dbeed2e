import { concat } from '@hushrec/shared/encoding';

/**
 * Many byte arrays in one buffer, which crosses to another thread far sooner than each would. It is copied and not
 * transferred: once a thread has detached any buffer, V8 checks all its typed arrays for that, which slows proofs by a fifth.
 */
export interface Bundle {
  buffer: ArrayBuffer;
  lengths: (number | undefined)[];
}

export function bundled(parts: (Uint8Array | undefined)[]): Bundle {
  return {
    buffer: concat(...parts.filter((part) => part !== undefined)).buffer as ArrayBuffer,
    lengths: parts.map((part) => part?.length),
  };
}

/** Views of the bundle's buffer. */
export function partsOf({ buffer, lengths }: Bundle): (Uint8Array | undefined)[] {
  let end = 0;
  return lengths.map((length) =>
    length === undefined ? undefined : new Uint8Array(buffer, (end += length) - length, length),
  );
}
