import { native } from '@hushrec/aggregator';
import { toHex } from '@hushrec/shared/encoding';
import { digest, signStatus } from '@hushrec/shared/protocol';
import { hostilePlan } from './hostile-rounds.js';
import { KEYS } from './watched-device.js';

/** A `fetch` that publishes this model, with no round open. */
export function modelServer(model: Uint8Array) {
  const [sealingKey, signingKey] = [KEYS.sealing[0], KEYS.signing].map(({ publicKey }) => toHex(publicKey));
  const plan = hostilePlan('central', 'summary', [[6, 1]]);
  const status = signStatus(
    {
      version: 1,
      sequence: 1,
      plan,
      round: null,
      model: digest(model, native),
      sealingKey,
      signingKey,
      formerKeys: [],
    } as never,
    KEYS.signing.secretKey,
  );
  const fetch = async (url: string) => new Response(url.endsWith('/v1/round') ? JSON.stringify(status) : model);
  return { url: '/unused', fetch };
}
