import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { keysFrom, newKeyFile } from '@hushrec/aggregator';
import { toHex } from '@hushrec/shared/encoding';
import { encodeModel } from '@hushrec/shared/parameters';
import { digest, makePlan, signStatus } from '@hushrec/shared/protocol';
import { seededBytes } from '@hushrec/simulator/internal/seeded.js';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { train } from '@hushrec/simulator/training';
import { digestOf } from './published-files.js';

const SETTINGS = { trust: 'central', epsilon: 4, delta: 1e-5, recipe: 'auto' } as const;

export const dataset = syntheticDataset({ users: 1500, items: 80, feedback: 'ratings', seed: 1 });
export const ids = dataset.catalogue.map(({ id }) => id);
export const { model } = await train(dataset, { ...SETTINGS, participation: 1, transport: 'memory', seed: 1 });

export const keysOf = (seed: string) => keysFrom(newKeyFile(seededBytes(seed)));
export const planOf = (changes = {}, seed = 'plan') =>
  makePlan({ ...SETTINGS, ...dataset, users: 1500, ...changes }, dataset.catalogue, seed);

/** A server on loopback with a trained model, which says whatever the test tells it to and signs it properly. */
export async function stagedServer() {
  const requests: string[] = [];
  const stage = {
    plan: planOf() as any,
    round: 0,
    sequence: 1,
    keys: keysOf('honest'),
    model: encodeModel(model),
    /** With a manifest, the model is the files that it names, and `model` is not used. */
    manifest: undefined as any,
    files: new Map<string, Uint8Array>(),
    served: undefined as any,
    alter: (status) => status,
  };
  const status = () => {
    const { plan, round, sequence, keys, manifest, alter } = stage;
    const [sealingKey, signingKey] = [keys.sealing[0], keys.signing].map(({ publicKey }) => toHex(publicKey));
    const named = manifest ? digestOf(manifest) : digest(stage.model);
    const models = {
      round: { index: round, model: named },
      model: named,
      manifests: manifest && { [named]: manifest },
    };
    return alter(
      signStatus(
        { version: 1, sequence, plan, ...models, sealingKey, signingKey, formerKeys: [] },
        keys.signing.secretKey,
      ),
    );
  };
  const server = createServer(({ method, url }, response) => {
    requests.push(`${method} ${url}`);
    const file = stage.served ?? stage.files.get(url!.split('/').at(-1)!) ?? (!stage.manifest && stage.model);
    if (url === '/v1/round') response.end(JSON.stringify(status()));
    else if (method === 'POST') response.writeHead(202).end('{"status":"accepted"}');
    // Written in two calls, so that no length is declared.
    else if (url!.startsWith('/v1/models/') && file) response.write(file, () => response.end());
    else response.writeHead(404).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => void server.close().closeAllConnections();
  onTestFinished(close);
  return { url: `http://127.0.0.1:${(server.address() as any).port}`, stage, status, requests, close };
}
