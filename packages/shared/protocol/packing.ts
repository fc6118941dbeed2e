import { canonicalJson, concat, parseAsciiJson } from './bytes.js';

type Floats = Float32Array | Float64Array;

export class FormatError extends Error {
  override readonly name = 'FormatError';
}

/**
 * Packs an object whose top-level fields are JSON values or float arrays: a 32-bit length, a JSON header of that
 * length, then the arrays' little-endian bytes in the order that the header lists them.
 */
export function pack(record: object): Uint8Array {
  const isFloats = (entry: [string, unknown]): entry is [string, Floats] => ArrayBuffer.isView(entry[1]);
  const entries = Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1));
  const arrays = entries.filter(isFloats);
  const header = canonicalJson({
    fields: Object.fromEntries(entries.filter((entry) => !isFloats(entry))),
    arrays: arrays.map(([name, array]) => [name, array.BYTES_PER_ELEMENT, array.length]),
  });
  const length = new Uint8Array(4);
  new DataView(length.buffer).setUint32(0, header.length, true);
  return concat(
    length,
    header,
    ...arrays.map(([, array]) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength)),
  );
}

export function unpack(bytes: Uint8Array): Record<string, unknown> {
  try {
    let start = 4 + new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength).getUint32(0, true);
    const header = parseAsciiJson(bytes.subarray(4, start)) as { fields: object; arrays: [string, number, number][] };
    const arrays = header.arrays.map(([name, size, length]) => {
      if ((size !== 4 && size !== 8) || !Number.isInteger(length) || length < 0) throw new RangeError('bad array');
      // A copy, because a float array has to be aligned.
      const { buffer } = new Uint8Array(bytes.subarray(start, (start += size * length)));
      return [name, size === 4 ? new Float32Array(buffer) : new Float64Array(buffer)];
    });
    if (start !== bytes.length) throw new RangeError('wrong length');
    return { ...header.fields, ...Object.fromEntries(arrays) };
  } catch (cause) {
    throw new FormatError('The data is cut short or damaged.', { cause });
  }
}
