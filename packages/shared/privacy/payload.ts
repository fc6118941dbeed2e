import { gridBytes, writeGrid } from './grid-codec.js';
import { toGrid } from './grid.js';
import { RANDOMISERS } from './local/randomisers.js';
import { chooseQuery, mechanismOf, withoutHashing } from './local/tuple.js';
import type { Contribution } from './query.js';
import type { Random } from './random.js';
import type { PricedRound, Trust } from './terms.js';

/** The size of every payload of the round. It follows from the plan alone. `split` makes its shares from this payload. */
export function payloadBytes(trust: Trust, round: PricedRound): number {
  const { queries } = round;
  if (trust !== 'local') return queries.reduce((sum, query) => sum + gridBytes(query), 0);
  const bytes = Math.max(...queries.map((query) => RANDOMISERS[mechanismOf(query)].bytes(query)));
  // The server knows by its size whether a payload comes from an SDK that hashes.
  const isAmbiguous = queries.some(({ hashing }) => hashing) && bytes === payloadBytes(trust, withoutHashing(round));
  return isAmbiguous ? bytes + 1 : bytes;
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
