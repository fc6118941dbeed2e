import { DIRECTION_NORM } from '../privacy/grid-sizes.js';
import { statementOf } from '../privacy/proof-sizes.js';
import type { Random } from '../privacy/random.js';
import { cellsIn, type Shares } from '../privacy/shares.js';
import type { PricedRound } from '../privacy/terms.js';
import { cut } from './derivations.js';
import { prove, SECRET_BYTES } from './prove.js';
import type { Steps } from './steps.js';
import type { Ciphers } from './xof.js';

/** The shares of a payload that is already clipped and on the grid, with their proof. */
export function* provePayload(
  round: PricedRound,
  { reportId, live }: { reportId: Uint8Array; live?: { weight: number } },
  payload: Uint8Array,
  random: Random,
  ciphers: Ciphers,
): Steps<Shares> {
  const cells = provenCells(round, payload, live?.weight);
  return yield* prove(statementOf(round, live?.weight), cells, reportId, random.bytes(SECRET_BYTES), ciphers);
}

/** A payload's cells in the units of a proven sum, where each query's norm is at most the weight. */
export function provenCells(round: PricedRound, payload: Uint8Array, weight?: number): Float64Array {
  const { lengths, bound } = statementOf(round, weight);
  const cells = cellsIn(round, payload);
  for (const stretch of cut(cells, lengths)) coarsen(stretch, bound);
  return cells;
}

/**
 * Rounding towards zero cannot lengthen a vector. What that leaves of the bound then goes to cells whose nearest whole
 * number lies further out. A query of width 1 is whole already. No step branches on a cell.
 */
function coarsen(cells: Float64Array, bound: number): void {
  let room = bound ** 2;
  for (const cell of cells) room -= Math.floor(Math.abs(cell) / DIRECTION_NORM) ** 2;
  for (let i = 0; i < cells.length; i++) {
    const size = Math.abs(cells[i]) / DIRECTION_NORM;
    const inner = Math.floor(size);
    const isRaised = Number(size - inner >= 0.5) * Number(2 * inner + 1 <= room);
    room -= isRaised * (2 * inner + 1);
    cells[i] = Math.sign(cells[i]) * (inner + isRaised);
  }
}
