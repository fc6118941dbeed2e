import { dot } from '@hushrec/shared/math';
import {
  addNoise,
  addShare,
  cellsOf,
  checkPayload,
  type Contribution,
  emptyTally,
  encodePayload,
  estimatesFrom,
  expandSeed,
  FULL_WEIGHT,
  isAsked,
  isPlausible,
  leaderShare,
  mergeTally,
  type PricedRound,
  type Query,
  type Random,
  SEED_BYTES,
  type Terms,
  type Trust,
} from '@hushrec/shared/privacy';
import { provenCells } from '@hushrec/shared/proof';
import { REPORT_ID_BYTES } from '@hushrec/shared/protocol';

/** What one of two neighbouring users hands to the trust mode, for each round and query. */
export type Neighbour = Contribution[][];

/** Runs one of the two neighbours through the plan, and gives a score that is higher when it looks like the first. */
export type Game = (side: 0 | 1, random: Random) => number;

/** A live round, with the weight that the device's ledger gave its report. */
export type WeightedRound = PricedRound & { weight?: number };

/** Inputs are this many times too long, so that a missing clip shows. */
export const EXCESS = 3;
/** A refusal shows in the public number of reports, so it settles the question. */
const REFUSED_SCORE = 1e9;

/**
 * The attacker knows both neighbours and every other user, so only one device reports. The attacker sees each
 * released sum, which under `local` is the report itself, and measures it along the difference of the two inputs.
 */
export function gameOf(terms: Terms & { rounds: WeightedRound[] }, neighbours: [Neighbour, Neighbour]): Game {
  const { trust, rounds } = terms;
  const differences = differencesOf(terms, neighbours);
  return (side, random) => {
    const lot = random.uniform();
    let score = 0;
    for (let index = 0, answered = false; index < rounds.length; index++) {
      if (!isAsked(terms, index, lot, answered)) continue;
      answered = true;
      const round: WeightedRound = rounds[index];
      const { weight = FULL_WEIGHT } = round;
      const reportId = random.bytes(REPORT_ID_BYTES);
      const seen = observe(
        trust,
        round,
        encodePayload(trust, round, neighbours[side][index], reportId, random, weight),
        reportId,
        random,
      );
      if (!seen) return REFUSED_SCORE;
      estimatesFrom(trust, round, seen, 1).forEach(({ mean, noise }, query) => {
        score += (weight * dot(mean, differences[index][query])) / (FULL_WEIGHT * noise ** 2);
      });
    }
    return score;
  };
}

/** The sum as the attacker gets it. Under `split` the attacker is one of the servers, and so knows its own noise. */
function observe(
  trust: Trust,
  round: WeightedRound,
  payload: Uint8Array,
  reportId: Uint8Array,
  random: Random,
): Float64Array | undefined {
  const tally = emptyTally(trust, round);
  if (trust !== 'split') {
    const add = checkPayload(trust, round, payload, reportId, round.weight);
    add?.(tally);
    return add && addNoise(trust, round, tally, random);
  }
  // Proven shares take too long for so many trials. Their cells and their noise have units of their own, which is what is tried.
  if (round.proof) {
    tally.set(provenCells(round, payload, round.weight));
    return addNoise(trust, round, tally, random);
  }
  const seed = random.bytes(SEED_BYTES);
  const other = emptyTally(trust, round);
  addShare(leaderShare(round, payload, seed), tally);
  addShare(expandSeed(round, seed), other);
  // A share that looks like a contribution was not masked, and the attacker reads it directly.
  if (!isPlausible(trust, round, tally, 1)) mergeTally(tally, addNoise(trust, round, other, random));
  return tally;
}

/** In every round, opposite inputs under `local`, and otherwise a full one and none. */
export function furthestApart({ trust, rounds }: Terms): [Neighbour, Neighbour] {
  const input = ({ shape, rows }: Query, sign: number): Contribution => {
    const filled = shape === 'category' ? Int32Array.of(sign > 0 ? 0 : 1) : new Int32Array(rows).map((_, row) => row);
    const value = shape === 'category' ? EXCESS : (sign * EXCESS) / (shape === 'box' ? 1 : Math.sqrt(rows));
    return { rows: filled, values: new Float64Array(filled.length).fill(value), direction: Float64Array.of(1) };
  };
  const neighbour = (sign: number): Neighbour =>
    rounds.map(({ queries }) => queries.map((query) => input(query, sign)));
  return [neighbour(1), neighbour(trust === 'local' ? -1 : 0)];
}

/** For a mechanism that counts items and ignores negative values: one item, and all of the others. */
export function apartInItems({ rounds }: Terms): [Neighbour, Neighbour] {
  const input = (rows: Int32Array): Contribution => ({
    rows,
    values: new Float64Array(rows.length).fill(EXCESS),
    direction: Float64Array.of(1),
  });
  const neighbour = (rowsIn: (query: Query) => Int32Array): Neighbour =>
    rounds.map(({ queries }) => queries.map((query) => input(rowsIn(query))));
  return [neighbour(() => Int32Array.of(0)), neighbour(({ rows }) => new Int32Array(rows - 1).map((_, i) => i + 1))];
}

/** Of the candidates, the one whose inputs are furthest from those of `other`. */
export function furthestFrom(terms: Terms, other: Neighbour, candidates: Neighbour[]): Neighbour {
  const queries = terms.rounds.flatMap((round) => round.queries);
  const distances = candidates.map((candidate) =>
    differencesOf(terms, [candidate, other])
      .flat()
      .reduce((sum, gap, i) => sum + (dot(gap, gap) * queries[i].share) / queries[i].bound ** 2, 0),
  );
  return candidates[distances.indexOf(Math.max(...distances))];
}

function differencesOf({ rounds }: Terms, neighbours: [Neighbour, Neighbour]): Float64Array[][] {
  return rounds.map(({ queries }, round) =>
    queries.map((query, index) => {
      const [first, second] = neighbours.map((neighbour) => withinReach(query, neighbour[round][index]));
      return first.map((value, cell) => value - second[cell]);
    }),
  );
}

/** The attacker's own idea of a clipped input. It shares no code with the clip that is being audited. */
function withinReach(query: Query, { rows, values, direction }: Contribution): Float64Array {
  const dense = new Float64Array(cellsOf(query));
  rows.forEach((row, i) => direction.forEach((entry, k) => (dense[row * query.width + k] += values[i] * entry)));
  if (query.shape === 'box') return dense.map((value) => Math.sign(value) * Math.min(Math.abs(value), query.bound));
  const shrink = Math.min(1, query.bound / Math.sqrt(dot(dense, dense)));
  return dense.map((value) => value * shrink);
}
