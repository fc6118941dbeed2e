import { canonicalJson, concat, parseAsciiJson } from './bytes.js';

export class FormatError extends Error {
  override readonly name = 'FormatError';
}

const SHORT = 2 ** 15 - 1;

/**
 * Packs JSON that may hold float arrays: a 32-bit length, that much JSON, then the arrays' little-endian bytes. In
 * the JSON each array is `{"$floats": [bytes for each number, start, length, unit]}`. An array that `mayRound` is
 * stored as 16-bit numbers q that stand for q |q| unit, which keeps small values precise too.
 */
export function pack(record: object, mayRound?: (array: Float32Array) => boolean): Uint8Array {
  const arrays: Uint8Array[] = [];
  let end = 0;
  const header = canonicalJson(record, (value) => {
    if (!(value instanceof Float32Array || value instanceof Float64Array)) return value;
    const rounded = value instanceof Float32Array && mayRound?.(value) ? toShorts(value) : undefined;
    const { buffer, byteOffset, byteLength, BYTES_PER_ELEMENT } = rounded?.shorts ?? value;
    arrays.push(new Uint8Array(buffer, byteOffset, byteLength));
    return { $floats: [BYTES_PER_ELEMENT, (end += byteLength) - byteLength, value.length, rounded?.unit ?? 1] };
  });
  return concat(new Uint8Array(Uint32Array.of(header.length).buffer), header, ...arrays);
}

export function unpack(bytes: Uint8Array): Record<string, unknown> {
  try {
    const base = 4 + new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength).getUint32(0, true);
    let unread = bytes.length - base;
    // A reviver for JSON.parse would be called for every item's id, which is many times slower.
    const revive = (value: unknown): unknown => {
      if (typeof value !== 'object' || !value) return value;
      if (Array.isArray(value)) return value.map(revive);
      if (!('$floats' in value)) {
        const fields = value as Record<string, unknown>;
        for (const name of Object.keys(fields)) fields[name] = revive(fields[name]);
        return fields;
      }
      const [size, start, length, unit] = value.$floats as number[];
      // Counting down stops a small file from naming the same bytes a great many times.
      if (!(size >= 2 && length >= 0 && (unread -= size * length) >= 0)) throw new RangeError('too long');
      // A copy, because a float array has to be aligned.
      const { buffer } = new Uint8Array(bytes.subarray(base + start, base + start + size * length));
      if (size === 2) return fromShorts(new Int16Array(buffer, 0, length), unit ?? NaN);
      return size === 4 ? new Float32Array(buffer, 0, length) : new Float64Array(buffer, 0, length);
    };
    const record = revive(parseAsciiJson(bytes.subarray(4, base)));
    if (unread !== 0) throw new RangeError('wrong length');
    return { ...(record as object) };
  } catch (cause) {
    throw new FormatError('The data is cut short or damaged.', { cause });
  }
}

/** A number that is not finite makes the unit so, and then the whole array when it is read. */
function toShorts(values: Float32Array): { shorts: Int16Array; unit: number } {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  const shorts = new Int16Array(values.length);
  for (let i = 0; i < values.length; i++) {
    // The same as rounding the root and restoring the sign, but with no branch to guess wrong.
    const size = Math.abs(values[i]);
    shorts[i] = (values[i] / size) * (SHORT * Math.sqrt(size / largest) + 0.5);
  }
  return { shorts, unit: largest / SHORT ** 2 };
}

function fromShorts(shorts: Int16Array, unit: number): Float32Array {
  const values = new Float32Array(shorts.length);
  for (let i = 0; i < shorts.length; i++) values[i] = shorts[i] * Math.abs(shorts[i]) * unit;
  return values;
}

/** Rounding a short array would save next to nothing. */
export function isLongArray({ length }: Float32Array): boolean {
  return length > 256;
}
