import nacl from 'tweetnacl';
import * as v from 'valibot';
import { canonicalJson, fromHex, toHex } from '../encoding/bytes.js';
import { hex, listOf, recordOf, whole } from '../encoding/schemas.js';
import { manifestSchema } from '../parameters/manifest.js';
import { KEY_BYTES, type Primitives } from './crypto.js';
import { planSchema } from './plan.js';

/** An SDK that reads manifests says so in the status's `Accept` and in the socket's query. An earlier server ignores both. */
export const READS_MANIFESTS = { accept: 'application/json; manifests=1', query: 'manifests' };

export const statusSchema = v.object({
  version: v.literal(1),
  /** Rises with every change, so that a device can tell an old status from the current one. */
  sequence: whole(0),
  plan: planSchema,
  /** The open round and the digest of the model to answer it from; null when no round takes reports. */
  round: v.nullable(v.object({ index: whole(0), model: hex(32) })),
  /** The digest of the model to recommend from. */
  model: hex(32),
  /** Of a scheduled deployment: the digest of what holds today's catalogue. */
  catalogue: v.optional(hex(32)),
  /** By digest, those of the above that are manifests. The others are single files. */
  manifests: v.optional(recordOf(hex(32), manifestSchema, 2)),
  sealingKey: hex(KEY_BYTES),
  /** Under `split`: the keys that the helper opens shares with, the current one first. */
  helperKeys: v.optional(listOf(hex(KEY_BYTES), 1, 2)),
  signingKey: hex(KEY_BYTES),
  /** Oldest first. Each one signed the next, and the last signed `signingKey`. */
  formerKeys: listOf(v.object({ key: hex(KEY_BYTES), signature: hex(64) }), 0, 100),
  signature: hex(64),
});

/** The answer to `GET /v1/round`. Its signature covers the plan and, through their digests, the models. */
export type Status = v.InferOutput<typeof statusSchema>;

export function signStatus(
  status: Omit<Status, 'signature'>,
  secretKey: Uint8Array,
  sign: (message: Uint8Array, secretKey: Uint8Array) => Uint8Array = nacl.sign.detached,
): Status {
  return { ...status, signature: toHex(sign(signedBytes(status), secretKey)) };
}

/** Takes the status as it arrived, since the signature also covers fields that this version does not know. */
export function isSigned(status: Status, primitives: Primitives): boolean {
  return primitives.verify(signedBytes(status), fromHex(status.signature), fromHex(status.signingKey));
}

function signedBytes(status: object): Uint8Array {
  return canonicalJson(['hushrec status', { ...status, signature: undefined }]);
}
