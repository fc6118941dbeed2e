import { parentPort } from 'node:worker_threads';
import { fromHex } from '@hushrec/shared/encoding';
import { native, type SealingKey, unseal } from '../native-crypto.js';
import { type Batch, bundled, partsOf } from './opener.js';

let keys = new Map<string, SealingKey>();

parentPort?.on('message', ({ secrets, envelopes }: Batch) => {
  keys = new Map(secrets.map((secret) => [secret, keys.get(secret) ?? native.keyPair(fromHex(secret))]));
  const own = [...keys.values()];
  const parts = partsOf(envelopes) as Uint8Array[];
  const opened = bundled(
    Array.from({ length: parts.length / 2 }, (_, i) =>
      unseal({ context: parts[2 * i], sealed: parts[2 * i + 1] }, own),
    ),
  );
  parentPort?.postMessage(opened);
});
