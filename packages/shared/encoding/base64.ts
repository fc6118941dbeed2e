// Older React Native has no atob, and a library would cost a fiftieth of the SDK's size budget.
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

export function toBase64(bytes: Uint8Array): string {
  const groups: string[] = [];
  for (let i = 0; i < bytes.length; i += 3) {
    const bits = (bytes[i] << 16) | (bytes[i + 1] << 8) | bytes[i + 2];
    const digit = (k: number): string => (k > bytes.length - i ? '=' : DIGITS[(bits >> (18 - 6 * k)) & 63]);
    groups.push(digit(0) + digit(1) + digit(2) + digit(3));
  }
  return groups.join('');
}

/** The text must already be known to be base64. */
export function fromBase64(text: string): Uint8Array {
  const digit = (place: number): number => DIGITS.indexOf(text[place]);
  return new Uint8Array(((text + '=').indexOf('=') * 3) >> 2).map((_, i) => {
    const place = Math.floor((4 * i) / 3);
    return ((digit(place) << 6) | digit(place + 1)) >> (4 - 2 * (i % 3));
  });
}
