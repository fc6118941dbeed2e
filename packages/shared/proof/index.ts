export { portableCiphers } from './portable-ciphers.js';
export { provenCells, provePayload } from './payload.js';
export { finish, type Steps } from './steps.js';
export { isProven, type Prepared, prepareAsHelper, prepareAsLeader, type Verification } from './verify.js';
export type { Ciphers } from './xof.js';
