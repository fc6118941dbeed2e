import { gridBytes, writeGrid } from './grid-codec.js';
import { toGrid } from './grid.js';
import { RANDOMISERS } from './local/randomisers.js';
import { chooseQuery, mechanismOf } from './local/tuple.js';
import type { Contribution } from './query.js';
import type { Random } from './random.js';
import type { PricedRound, Trust } from './terms.js';

/** The size of every payload of the round. It follows from the plan alone. `split` makes its shares from this payload. */
export function payloadBytes(trust: Trust, { queries }: PricedRound): number {
  if (trust === 'local') return Math.max(...queries.map((query) => RANDOMISERS[mechanismOf(query)].bytes(query)));
  return queries.reduce((sum, query) => sum + gridBytes(query), 0);
}

/** The only way from a history to bytes that may leave a device: one contribution for each query goes in. */
export function encodePayload(
  trust: Trust,
  round: PricedRound,
  contributions: Contribution[],
  reportId: Uint8Array,
  random: Random,
  weight?: number,
): Uint8Array {
  const payload = new Uint8Array(payloadBytes(trust, round));
  if (trust === 'local') {
    const choice = chooseQuery(round, reportId);
    payload.set(RANDOMISERS[choice.mechanism].randomise(choice, contributions[choice.index], random));
    return payload;
  }
  let start = 0;
  round.queries.forEach((query, index) => {
    writeGrid(query, toGrid(query, contributions[index], weight), payload.subarray(start));
    start += gridBytes(query);
  });
  return payload;
}
