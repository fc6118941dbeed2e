import nacl from 'tweetnacl';
import { gridBytes, readGrid } from './grid-codec.js';
import { addGrid } from './grid.js';
import { FIELD_MODULUS } from './proof-sizes.js';
import { cellsOf } from './query.js';
import type { PricedRound } from './terms.js';

// Under `split`, a contribution x becomes two additive shares modulo 2^48: a mask that the helper expands from a seed,
// and x minus that mask for the leader. Each share alone is indistinguishable from uniform noise.
// Shares that come with a proof are made in ../proof, and are elements of its field.

export const SEED_BYTES = 32;
export const CELL_BYTES = 6;
const MODULUS = 2 ** (8 * CELL_BYTES);

/** What each server gets of a `split` report. Only a proof has a part for both. */
export interface Shares {
  publicShare: Uint8Array;
  leader: Uint8Array;
  helper: Uint8Array;
}

export function modulusOf({ proof }: PricedRound): number {
  return proof ? FIELD_MODULUS : MODULUS;
}

/** The residue nearest zero. Honest sums stay below half the modulus, so it leaves those as they are. */
export function wrap(value: number, modulus = MODULUS): number {
  return value - modulus * Math.floor(value / modulus + 0.5);
}

/** Every cell of every query, so the size says nothing about the history. */
export function shareBytes({ queries }: PricedRound): number {
  return CELL_BYTES * queries.reduce((sum, query) => sum + cellsOf(query), 0);
}

/** The helper's share: the XSalsa20 key stream of the seed. A seed is used once, so the nonce can be zero. */
export function expandSeed(round: PricedRound, seed: Uint8Array): Uint8Array {
  const { lowlevel } = nacl as unknown as {
    lowlevel: { crypto_stream(out: Uint8Array, start: 0, length: number, nonce: Uint8Array, key: Uint8Array): void };
  };
  const share = new Uint8Array(shareBytes(round));
  lowlevel.crypto_stream(share, 0, share.length, new Uint8Array(24), seed);
  return share;
}

/** A payload with every cell written out, query after query. Its work is the same for every payload. */
export function cellsIn(round: PricedRound, payload: Uint8Array): Float64Array {
  const cells = new Float64Array(shareBytes(round) / CELL_BYTES);
  let [byte, cell] = [0, 0];
  for (const query of round.queries) {
    addGrid(
      readGrid(query, payload.subarray(byte, (byte += gridBytes(query))), true),
      cells.subarray(cell, (cell += cellsOf(query))),
    );
  }
  return cells;
}

/** The leader's share of a payload that is already clipped and on the grid. Its work is the same for every payload. */
export function leaderShare(round: PricedRound, payload: Uint8Array, seed: Uint8Array): Uint8Array {
  const share = expandSeed(round, seed);
  const cells = cellsIn(round, payload);
  const view = new DataView(share.buffer);
  for (let i = 0; i < cells.length; i++) {
    const difference = cells[i] - cellAt(view, i);
    // These setters keep the low bits only, which is the reduction.
    view.setUint32(CELL_BYTES * i, difference, true);
    view.setUint16(CELL_BYTES * i + 4, Math.floor(difference / 2 ** 32), true);
  }
  return share;
}

export function addShare(share: Uint8Array, tally: Float64Array, modulus?: number): void {
  const view = new DataView(share.buffer, share.byteOffset, share.byteLength);
  for (let i = 0; i < share.length / CELL_BYTES; i++) tally[i] = wrap(tally[i] + cellAt(view, i), modulus);
}

function cellAt(view: DataView, cell: number): number {
  return view.getUint32(CELL_BYTES * cell, true) + view.getUint16(CELL_BYTES * cell + 4, true) * 2 ** 32;
}
