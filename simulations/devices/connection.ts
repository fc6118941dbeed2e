import { type Aggregator, mintToken } from '@hushrec/aggregator';
import type { RecommenderOptions } from '@hushrec/client-sdk/internal';
import { canonicalJson } from '@hushrec/shared/encoding';
import type { Settings } from '../settings.js';
import type { Fleet } from './fleet.js';

/** How whole SDK clients reach an aggregator. */
export interface Connection extends Pick<Fleet, 'traffic' | 'close'> {
  accessFor(account: string): Pick<RecommenderOptions, 'url' | 'token' | 'fetch'>;
}

/** The real server on loopback or, in memory, direct calls to what its routes call. */
export async function connect(aggregator: Aggregator, transport: Settings['transport']): Promise<Connection> {
  const traffic = { up: 0, down: 0 };
  const metered = (init: RequestInit | undefined, status: number, body: Uint8Array): Response => {
    if (init?.body) traffic.up += (init.body as Uint8Array).length;
    else traffic.down += body.length;
    // All that the SDK reads of a response. A real one, with its stream, would cost more than the visit.
    return { status, headers: { get: () => null }, arrayBuffer: async () => body } as unknown as Response;
  };
  if (transport === 'memory') {
    const accessFor: Connection['accessFor'] = (account) => ({
      url: '',
      fetch: async (path, init) =>
        metered(init, 200, await answer(aggregator, account, String(path), init?.body as Uint8Array)),
    });
    return { traffic, accessFor, close: async () => {} };
  }
  const [{ listen }, { LOOPBACK, SILENT }] = await Promise.all([
    import('@hushrec/aggregator/server'),
    import('./loopback.js'),
  ]);
  const { url, close } = await listen(aggregator, LOOPBACK, SILENT);
  const accessFor: Connection['accessFor'] = (account) => ({
    url,
    token: mintToken({ secret: aggregator.keys.enrolment[0], account }),
    async fetch(address, init) {
      const response = await fetch(address, init);
      return metered(init, response.status, new Uint8Array(await response.arrayBuffer()));
    },
  });
  return { traffic, accessFor, close };
}

async function answer(
  { board, intake, voters }: Aggregator,
  account: string,
  path: string,
  body: Uint8Array,
): Promise<Uint8Array> {
  if (path === '/v1/round') return board.current.signed.bytes;
  if (path.startsWith('/v1/budget')) return canonicalJson(await voters.allowance(account));
  if (path === '/v1/reports') return canonicalJson({ status: await intake.submit(body, account) });
  throw new Error(`A virtual device asked for ${path}.`);
}
