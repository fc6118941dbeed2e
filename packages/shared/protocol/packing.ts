import { canonicalJson, concat, parseAsciiJson } from './bytes.js';

export class FormatError extends Error {
  override readonly name = 'FormatError';
}

/**
 * Packs JSON that may hold float arrays: a 32-bit length, that much JSON, then the arrays' little-endian bytes. In
 * the JSON each array is `{"$floats": [bytes for each number, start, length]}`.
 */
export function pack(record: object): Uint8Array {
  const arrays: Uint8Array[] = [];
  let end = 0;
  const header = canonicalJson(record, (value) => {
    if (!(value instanceof Float32Array || value instanceof Float64Array)) return value;
    arrays.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    return { $floats: [value.BYTES_PER_ELEMENT, (end += value.byteLength) - value.byteLength, value.length] };
  });
  return concat(new Uint8Array(Uint32Array.of(header.length).buffer), header, ...arrays);
}

export function unpack(bytes: Uint8Array): Record<string, unknown> {
  try {
    const base = 4 + new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength).getUint32(0, true);
    let unread = bytes.length - base;
    const record = parseAsciiJson(bytes.subarray(4, base), (_, value) => {
      if (!value?.$floats) return value;
      const [size, start, length] = value.$floats;
      // Counting down stops a small file from naming the same bytes a great many times.
      if (!(length >= 0 && (unread -= size * length) >= 0)) throw new RangeError('too long');
      // A copy, because a float array has to be aligned.
      const { buffer } = new Uint8Array(bytes.subarray(base + start, base + start + size * length));
      return size === 4 ? new Float32Array(buffer, 0, length) : new Float64Array(buffer, 0, length);
    });
    if (unread !== 0) throw new RangeError('wrong length');
    return { ...(record as object) };
  } catch (cause) {
    throw new FormatError('The data is cut short or damaged.', { cause });
  }
}
