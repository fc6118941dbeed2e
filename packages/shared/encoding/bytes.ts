const HEX = /* @__PURE__ */ Array.from({ length: 256 }, (_, byte) => (byte + 256).toString(16).slice(1));

export function toHex(bytes: Uint8Array): string {
  // A text that is built with += keeps every piece, and takes many times the memory.
  const pairs = [] as string[];
  for (let i = 0; i < bytes.length; i++) pairs[i] = HEX[bytes[i]];
  return pairs.join('');
}

/** The text must already be known to be hex. */
export function fromHex(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length / 2);
  // In ASCII, a digit's value is its low four bits. A letter's is nine more, and only letters have bit 6.
  const valueAt = (i: number): number => (hex.charCodeAt(i) & 15) + 9 * (hex.charCodeAt(i) >> 6);
  for (let i = 0; i < bytes.length; i++) bytes[i] = 16 * valueAt(2 * i) + valueAt(2 * i + 1);
  return bytes;
}

export function concat(...parts: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let start = 0;
  for (const part of parts) {
    whole.set(part, start);
    start += part.length;
  }
  return whole;
}

/** JSON with sorted keys and nothing outside ASCII: one value has one spelling, and no text decoder is needed. */
export function canonicalText(value: unknown, replace = (field: object): object => field): string {
  // A replacer for JSON.stringify would be called for every item's id, which is several times slower.
  const sorted = (original: unknown): unknown => {
    if (original === null || typeof original !== 'object') return original;
    const field = replace(original) as Record<string, unknown>;
    if (Array.isArray(field)) return field.map(sorted);
    const names = Object.keys(field).sort();
    const copy = names.includes('__proto__') ? Object.create(null) : {};
    for (const name of names) copy[name] = sorted(field[name]);
    return copy;
  };
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(sorted(value)).replace(/[\u007f-\uffff]/g, escaped);
}

export function canonicalJson(value: unknown, replace?: (field: object) => object): Uint8Array {
  return asciiBytes(canonicalText(value, replace));
}

export function parseAsciiJson(bytes: Uint8Array): unknown {
  return JSON.parse(asciiText(bytes));
}

export function asciiBytes(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function asciiText(bytes: Uint8Array): string {
  // Many times faster, where the platform has it.
  if (bytes.length > 8192 && typeof TextDecoder === 'function') return new TextDecoder().decode(bytes);
  const pieces: string[] = [];
  for (let start = 0; start < bytes.length; start += 8192)
    pieces.push(String.fromCharCode.apply(null, bytes.subarray(start, start + 8192) as unknown as number[]));
  return pieces.join('');
}
