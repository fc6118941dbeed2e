export { fromBase64, toBase64 } from './base64.js';
export { canonicalJson, concat, fromHex, parseAsciiJson, toHex } from './bytes.js';
export { FormatError, pack, unpack } from './packing.js';
export { between, finite, hex, parseAs, positive, type Schema, whole } from './schemas.js';
