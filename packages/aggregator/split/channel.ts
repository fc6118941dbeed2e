import { createHmac, randomBytes } from 'node:crypto';
import { type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { Router } from 'express';
import { z } from 'zod';
import { pack, unpack } from '@hushrec/shared/encoding';
import { decrypt, encrypt } from '../cipher.js';
import type { Uploads } from '../http/uploads.js';
import { HELPER_REFUSED, isHelperRefusal, Refusal } from '../rounds/refusal.js';
import { type Call, CALLS, type HelperApi, NO_PROOFS } from './api.js';

// Both directions are encrypted under keys from a secret that only the two servers hold, so each knows who it is
// talking to whatever lies between. A reply's key also depends on the request, so an old reply cannot be played back.

export const MAX_MESSAGE_BYTES = 2 ** 21;
const TIMEOUT_MILLISECONDS = 30_000;

const requestSchema = z.object({
  version: z.literal(1),
  call: z.enum(Object.keys(CALLS) as Call[]),
  challenge: z.string().max(64),
  request: z.unknown(),
});

function keyFor(secret: string, purpose: string): Uint8Array {
  return createHmac('sha256', secret).update(purpose).digest();
}

/** The leader's end. */
export function remoteHelper(url: string, secret: string): HelperApi {
  async function ask(call: Call, request: object): Promise<never> {
    const challenge = randomBytes(16).toString('hex');
    const body = encrypt(pack({ version: 1, call, challenge, request }), keyFor(secret, 'request'));
    const response = await post(`${url.replace(/\/+$/, '')}/v1/helper`, body).catch(() => {
      throw new Error(`The helper at ${url} cannot be reached. Reports wait for it.`);
    });
    const plain = decrypt(response.body, keyFor(secret, `reply ${challenge}`));
    if (!plain && response.status === 503)
      throw new Error(`The helper at ${url} cannot serve now, and its log says why. Reports wait for it.`);
    if (!plain && response.status === 400 && call === 'verify') throw new Error(NO_PROOFS);
    if (!plain)
      throw new Error(
        `${url} gave status ${response.status}, and the reply did not come from the helper. Check helperUrl and invitation.json.`,
      );
    const { reply, refusal } = unpack(plain);
    if (typeof refusal === 'string') throw new Refusal('helper-refused', `${HELPER_REFUSED} ${refusal.slice(0, 500)}`);
    return CALLS[call].reply.parse(reply) as never;
  }
  return {
    check: (request) => ask('check', request),
    shares: (request) => ask('shares', request),
    verify: (request) => ask('verify', request),
    release: (request) => ask('release', request),
  };
}

/** The helper's end. `secrets` has the current one and any previous one. */
export function helperRoutes(
  helper: HelperApi,
  secrets: string[],
  uploads: Uploads,
  onRefusal: (refusal: Refusal) => void,
): Router {
  async function replyTo(body: Uint8Array): Promise<Uint8Array> {
    const opened = secrets
      .map((secret) => ({ secret, plain: decrypt(body, keyFor(secret, 'request')) }))
      .find(({ plain }) => plain);
    if (!opened?.plain)
      throw new Refusal('unauthorised', "Only the leader that holds this helper's invitation.json may call.");
    const { call, challenge, request } = requestSchema.parse(unpack(opened.plain));
    const answer = await helper[call](CALLS[call].request.parse(request) as never).then(
      (reply) => ({ reply }),
      (error) => {
        if (!isHelperRefusal(error)) throw error;
        // A refusal ends the leader's run, so it is authenticated like any other reply.
        onRefusal(error);
        return { refusal: error.message };
      },
    );
    return encrypt(pack(answer), keyFor(opened.secret, `reply ${challenge}`));
  }
  return Router().post('/v1/helper', async (incoming, response) => {
    const reply = await uploads.receive(incoming, { limit: MAX_MESSAGE_BYTES }, replyTo);
    response.type('application/octet-stream').send(reply);
  });
}

/**
 * Follows no redirect, and gives up on a body past the limit: what it has by then does not decrypt. It is not `fetch`,
 * which detaches buffers and so slows this thread's proofs, as rounds/opener.ts explains.
 */
async function post(url: string, body: Uint8Array): Promise<{ status?: number; body: Uint8Array }> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const options = {
      method: 'POST',
      headers: { 'content-type': 'application/octet-stream' },
      signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS),
    };
    (new URL(url).protocol === 'https:' ? httpsRequest : httpRequest)(url, options, resolve)
      .on('error', reject)
      // An answer that switches protocols ends the request with neither a response nor an error.
      .on('close', () => reject(new Error('The connection was closed.')))
      .end(body);
  });
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_MESSAGE_BYTES) break;
    chunks.push(chunk);
  }
  return { status: response.statusCode, body: Buffer.concat(chunks) };
}
