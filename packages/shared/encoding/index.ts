export { fromBase64, toBase64 } from './base64.js';
export { asciiText, canonicalJson, concat, fromHex, parseAsciiJson, toHex } from './bytes.js';
export { type FileRef } from './files.js';
export { FormatError, pack, unpack } from './packing.js';
export { between, finite, hex, parseAs, positive, type Schema, whole } from './schemas.js';
