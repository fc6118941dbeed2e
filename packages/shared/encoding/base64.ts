import { asciiText } from './bytes.js';

// Older React Native has no atob, and a library would cost a fiftieth of the SDK's size budget.
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

const PADDING = '='.charCodeAt(0);

export function toBase64(bytes: Uint8Array): string {
  const codes = new Uint8Array(4 * Math.ceil(bytes.length / 3));
  for (let i = 0, place = 0; i < bytes.length; i += 3) {
    const bits = (bytes[i] << 16) | (bytes[i + 1] << 8) | bytes[i + 2];
    for (let k = 0; k < 4; k++)
      codes[place++] = k > bytes.length - i ? PADDING : DIGITS.charCodeAt((bits >> (18 - 6 * k)) & 63);
  }
  return asciiText(codes);
}

/** The text must already be known to be base64. */
export function fromBase64(text: string): Uint8Array {
  const values = new Uint8Array(128);
  for (let digit = 0; digit < 64; digit++) values[DIGITS.charCodeAt(digit)] = digit;
  const padded = text.indexOf('=');
  const bytes = new Uint8Array(((padded < 0 ? text.length : padded) * 3) >> 2);
  for (let i = 0, place = 0; i < bytes.length; i++, place++) {
    const pair = (values[text.charCodeAt(place)] << 6) | values[text.charCodeAt(place + 1)];
    bytes[i] = pair >> (4 - 2 * (i % 3));
    if (i % 3 === 2) place++;
  }
  return bytes;
}
