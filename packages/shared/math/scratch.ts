// New memory costs several times as much as a pass over it, so the arrays of a ranking share one buffer that is kept.

/** Enough for the signals of the largest catalogue. Arrays past this get their own memory. */
const MOST_BYTES = 4 * 2 ** 20;

/** All zero from `used` on. */
let buffer = new ArrayBuffer(0);
let used = 0;
let depth = 0;

/** An array of zeros. Inside `withScratch`, it is valid only until that call ends. */
export function zeros<Type extends typeof Float32Array | typeof Float64Array>(
  type: Type,
  length: number,
): InstanceType<Type> {
  const bytes = 8 * Math.ceil((length * type.BYTES_PER_ELEMENT) / 8);
  const end = used + bytes;
  if (depth === 0 || end > MOST_BYTES) return new type(length) as InstanceType<Type>;
  // Earlier arrays keep the buffer that they were made in.
  if (end > buffer.byteLength) buffer = new ArrayBuffer(Math.min(2 * end, MOST_BYTES));
  used = end;
  return new (type as typeof Float32Array)(buffer, end - bytes, length) as InstanceType<Type>;
}

/** `work` must not keep or return an array from `zeros`. They are erased afterwards, so no history stays behind in them. */
export function withScratch<T>(work: () => T): T {
  const start = used;
  depth++;
  try {
    return work();
  } finally {
    depth--;
    new Uint8Array(buffer, start, used - start).fill(0);
    used = start;
  }
}
