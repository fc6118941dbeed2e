import { gridBytes, readGrid } from './grid-codec.js';
import { addGrid, isWithinBound } from './grid.js';
import { COLLECTORS } from './local/collectors.js';
import { chooseQuery, mechanismOf, withoutHashing } from './local/tuple.js';
import { payloadBytes } from './payload.js';
import { cellsOf } from './query.js';
import { modulusOf, wrap } from './shares.js';
import type { PricedQuery, PricedRound, Trust } from './terms.js';

export const ROLL_CELLS = 5;

export interface PartialSum {
  tally: Float64Array;
  reports: number;
  /** Needed to add shares that came with proofs. */
  modulus?: number;
}

/** A payload that passed every check. Adding it cannot fail half way. */
export type Addend = (tally: Float64Array) => void;

/**
 * A tally holds a round's exact integer sums, query after query. Under `local` it ends with how many reports chose
 * each query, which their public ids already show. Under `split` it ends with a checksum of the reports' ids.
 */
export function emptyTally(trust: Trust, { queries }: PricedRound): Float64Array {
  const cells = queries.reduce((sum, query) => sum + tallyCells(trust, query), 0);
  return new Float64Array(cells + (trust === 'local' ? queries.length : trust === 'split' ? ROLL_CELLS : 0));
}

/** Each query's stretch of the tally, as a view. */
export function sumsIn(trust: Trust, { queries }: PricedRound, tally: Float64Array): Float64Array[] {
  let end = 0;
  return queries.map((query) => tally.subarray(end, (end += tallyCells(trust, query))));
}

/** Where each query's numbers are in the tally, each stretch as its start and its end. */
export function queryCells(trust: Trust, { queries }: PricedRound): [start: number, end: number][][] {
  const counts = queries.reduce((sum, query) => sum + tallyCells(trust, query), 0);
  let end = 0;
  return queries.map((query, index) => {
    const sum: [number, number] = [end, (end += tallyCells(trust, query))];
    return trust === 'local' ? [sum, [counts + index, counts + index + 1]] : [sum];
  });
}

export function mergeTally(into: Float64Array, other: Float64Array, modulus?: number): void {
  for (let i = 0; i < other.length; i++) into[i] = wrap(into[i] + other[i], modulus);
}

export function totalOf(trust: Trust, round: PricedRound, sums: PartialSum[]): PartialSum {
  const tally = emptyTally(trust, round);
  for (const sum of sums) mergeTally(tally, sum.tally, modulusOf(round));
  return { tally, reports: sums.reduce((count, { reports }) => count + reports, 0) };
}

/** Undefined for a payload of the wrong size or beyond its bound: the server does not take a device's word. */
export function checkPayload(
  trust: Trust,
  round: PricedRound,
  payload: Uint8Array,
  reportId: Uint8Array,
  weight?: number,
): Addend | undefined {
  if (trust === 'local') return checkLocalPayload(round, payload, reportId);
  if (payload.length !== payloadBytes(trust, round)) return undefined;
  let end = 0;
  const grids = round.queries.map((query) => readGrid(query, payload.subarray(end, (end += gridBytes(query)))));
  if (!grids.every((grid, index) => isWithinBound(round.queries[index], grid, weight))) return undefined;
  return (tally) => sumsIn(trust, round, tally).forEach((sum, index) => addGrid(grids[index], sum));
}

function checkLocalPayload(round: PricedRound, payload: Uint8Array, reportId: Uint8Array): Addend | undefined {
  const read = payload.length === payloadBytes('local', round) ? round : withoutHashing(round);
  const choice = chooseQuery(read, reportId);
  const { index, query } = choice;
  const collector = COLLECTORS[choice.mechanism];
  if (payload.length !== payloadBytes('local', read) || !collector.accepts(query, payload)) return undefined;
  return (tally) => {
    const { plain, hashed } = localSumsIn(round.queries[index], sumsIn('local', round, tally)[index]);
    collector.add(choice, payload, query.hashing ? hashed : plain);
    tally[tally.length - round.queries.length + index]++;
  };
}

/** A query's stretch holds the sum of the reports by its `mechanism`, and then that of the hashed ones, if it takes any. */
export function localSumsIn(query: PricedQuery, stretch: Float64Array): Record<'plain' | 'hashed', Float64Array> {
  const end = stretch.length - hashedCells(query);
  return { plain: stretch.subarray(0, end), hashed: stretch.subarray(end) };
}

function tallyCells(trust: Trust, query: PricedQuery): number {
  if (trust !== 'local') return cellsOf(query);
  return COLLECTORS[mechanismOf({ mechanism: query.mechanism })].cells(query) + hashedCells(query);
}

function hashedCells(query: PricedQuery): number {
  return query.hashing ? COLLECTORS.hashing.cells(query) : 0;
}
