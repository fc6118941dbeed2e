import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dot } from '../math/linear.js';
import { DIRECTION_NORM, FULL_WEIGHT } from '../privacy/grid-sizes.js';
import { encodePayload } from '../privacy/payload.js';
import { FIELD_MODULUS as Q, leaderShareBytes, PROOF, statementOf } from '../privacy/proof-sizes.js';
import { addNoise, estimatesFrom } from '../privacy/release.js';
import { cellsIn, wrap } from '../privacy/shares.js';
import { emptyTally } from '../privacy/tally.js';
import { toHex } from '../encoding/bytes.js';
import { MAX_PROVEN_CELLS } from '../protocol/live-plan.js';
import { MAX_LIVE_REPORT_BYTES, reportBytes } from '../protocol/report.js';
import { anyQuery, wildContribution } from '../testing/arbitraries.js';
import { LIES, sharesOf, wrapping } from '../testing/dishonest.js';
import { deviation, misfit, seededRandom } from '../testing/statistics.js';
import { cut } from './derivations.js';
import { decodeElements, reduce } from './field.js';
import { claimChecks } from './measurement.js';
import { provenCells, provePayload } from './payload.js';
import { portableCiphers as ciphers } from './portable-ciphers.js';
import { finish } from './steps.js';
import { isProven, prepareAsHelper, prepareAsLeader } from './verify.js';

const counting = (length: number) => new Uint8Array(length).map((_, i) => i);
const [nonce, verifyKey] = [counting(16), counting(32)];
const random = seededRandom('proofs');

const roundOf = (lengths: number[], sigma = 0) => ({
  queries: lengths.map((rows) => ({
    rows,
    width: 1,
    maxRows: rows,
    shape: 'ball' as const,
    bound: 1,
    share: 1,
    sigma,
  })),
  epsilon: 0,
  cohortEnd: 1,
  proof: PROOF,
});
const deviceOf = (lengths: number[], weight?: number) => ({
  statement: statementOf(roundOf(lengths), weight),
  nonce,
  random,
  ciphers,
});

function verified(statement, shares, changes = {}) {
  const report = { statement, nonce, verifyKey, publicShare: shares.publicShare, ...changes };
  const [leader, helper] = [
    prepareAsLeader(report, shares.leader, ciphers),
    prepareAsHelper(report, shares.helper, ciphers),
  ];
  const isValid = leader !== undefined && isProven(report, leader.message, helper.message);
  return {
    isValid,
    report,
    leader: leader!,
    helper,
    cells: leader?.cells.map((cell, i) => wrap(cell + helper.cells[i], Q)),
  };
}

const passes = (device, cells, claims?) => verified(device.statement, sharesOf(device, cells, claims)).isValid;

// The second report of poc/test_vec/01/Pine40HmacSha256Aes128_0.json, of draft-chen-cfrg-vdaf-pine. The public share
// hashes both shares of the measurement, and a prep share's last element depends on all of the last proof.
test("the shares and the verifiers are those of the draft's test vector", () => {
  const sizes = { normBits: 15, checkBits: 12, checks: 100, successes: 100, chunk: 150, normChunks: [4] };
  const statement = { lengths: [20], bound: 128, proofs: 4, normProofs: 1, ...sizes };
  const shares = sharesOf({ statement, nonce, random: { bytes: counting }, ciphers }, [0, 128]);
  const { isValid, leader, helper } = verified(statement, shares);
  expect(toHex(shares.publicShare)).toBe(
    '6ece00902ba2181f08d27e85415da3692b18a6c1886c3da781d028d05a7bc031ea27ab8a680ec0d8e5e92d4d622c3eca8efa1130b883f797e869ec18f63526a8' +
      'c7b5ecfdafd1f21810bfc442c98f4efa20704f48b29535e156feaf40b8e914e002a66ebabda9bd2fa4525bdea7aecc83184f12f0c4d31ccfa49f0c58da13a89a',
  );
  expect(toHex(helper.message.subarray(0, 40))).toBe(
    'c3f1cc15a2845719e616608bd6b81947e3ea1f9b1596d9b246cb6dd9663265996fee693fcfe8bc1d',
  );
  expect([leader, helper].map(({ message }) => toHex(message.subarray(-84, -64)))).toEqual([
    'bea9f7e87537a153535a56217b1c99c17275e741',
    'db6cfc9627007f0153144ab533ceb6257c6b069e',
  ]);
  expect(isValid).toBe(true);
});

describe('the bound', () => {
  /** Adds cells until the squares reach exactly this sum. */
  function completed(cells: number[], squares: number) {
    const whole = [...cells];
    for (let left; (left = squares - whole.reduce((sum, cell) => sum + cell * cell, 0)) > 0;)
      whole.push(-Math.floor(Math.sqrt(left)));
    return whole;
  }
  const direction = fc.array(fc.double({ min: -1, max: 1, noNaN: true }), { maxLength: 12 });

  test('holds to the last unit, at any weight and in any query', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: FULL_WEIGHT }), direction, fc.nat(2), (weight, unit, query) => {
        const device = deviceOf([24, 24, 24], weight);
        const some = unit.map((entry) => Math.trunc((entry * weight) / 4));
        const withSquares = (squares: number) => [...Array(24 * query).fill(0), ...completed(some, squares)];
        expect([passes(device, withSquares(weight ** 2)), passes(device, withSquares(weight ** 2 + 1))]).toEqual([
          true,
          false,
        ]);
      }),
      { numRuns: 12 },
    );
  });

  test('is not escaped by squares that wrap around the field', () => {
    const device = deviceOf([9, 3]);
    fc.assert(
      fc.property(fc.integer({ min: 1, max: Q - 1 }), fc.nat(7), (size, place) => {
        expect(passes(device, [...Array(place).fill(0), ...wrapping(size)])).toBe(false);
      }),
      { numRuns: 12 },
    );
  });

  test('is escaped by them if no wraparound check has to pass', () => {
    const device = deviceOf([9, 3]);
    expect(passes({ ...device, statement: { ...device.statement, successes: 0 } }, wrapping(2 ** 19))).toBe(true);
  });

  test('is not escaped by many cells that are each small enough for a check', () => {
    // 2^14 cells of about 2^13, whose squares add up to the modulus.
    const cells = completed(Array(2 ** 14 - 1).fill(2 ** 13), Q);
    expect(passes(deviceOf([cells.length]), cells)).toBe(false);
  });
});

test.each(Object.keys(LIES))('a device is found out for %s', (lie) => {
  const device = deviceOf([40, 5], 3000);
  expect(verified(device.statement, LIES[lie](device)).isValid).toBe(false);
});

test('a proof is for one report and one weight, and every byte of a message counts', () => {
  const device = deviceOf([6], 100);
  const shares = sharesOf(device, [3]);
  expect(verified(device.statement, shares, { nonce: new Uint8Array(16) }).isValid).toBe(false);
  expect(verified({ ...device.statement, bound: 101 }, shares).isValid).toBe(false);
  const { isValid, report, leader, helper } = verified(device.statement, shares);
  expect(isValid).toBe(true);
  const flipped = (place: number) => leader.message.map((byte, i) => byte ^ Number(i === place));
  expect(
    [...leader.message.keys()].filter((place) => place % 3 === 0 && isProven(report, flipped(place), helper.message)),
  ).toEqual([]);
  expect(isProven(report, leader.message.subarray(1), helper.message)).toBe(false);
});

test('an honest device may be unlucky in one wraparound check, and not in two', () => {
  const unlucky = (count: number) => ({
    claimChecks: (statement, results, measurement) =>
      claimChecks(statement, results.slice().fill(2 ** 20, 7, 7 + count), measurement),
  });
  expect([1, 2].map((count) => passes(deviceOf([6]), [5], unlucky(count)))).toEqual([true, false]);
});

test('any contribution is proved, and its shares add up to the payload within one unit a cell', () => {
  const parts = fc.array(fc.tuple(anyQuery, wildContribution), { minLength: 1, maxLength: 8 });
  fc.assert(
    fc.property(parts, fc.integer({ min: 1, max: FULL_WEIGHT }), (pairs, weight) => {
      const round = { ...roundOf([]), queries: pairs.map(([query]) => ({ ...query, sigma: 1 })) };
      const payload = encodePayload(
        'split',
        round,
        pairs.map(([, given]) => given),
        nonce,
        random,
        weight,
      );
      const statement = statementOf(round, weight);
      const shares = finish(
        provePayload(round, { reportId: nonce, live: { weight, revision: 0 } }, payload, random, ciphers),
      );
      const { isValid, cells } = verified(statement, shares);
      expect([isValid, shares.leader.length]).toEqual([true, leaderShareBytes(statement)]);
      expect(cells).toEqual(provenCells(round, payload, weight).map((cell) => cell + 0));
      expect(cut(cells, statement.lengths).filter((stretch) => dot(stretch, stretch) > weight ** 2)).toEqual([]);
      expect(cellsIn(round, payload).filter((fine, i) => Math.abs(fine / DIRECTION_NORM - cells[i]) >= 1)).toHaveLength(
        0,
      );
    }),
    { numRuns: 30 },
  );
});

test('a live report of the most cells fits in a closing page, however eight queries divide them', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 8, maxLength: 8 }), (parts) => {
      const total = parts.reduce((sum, part) => sum + part);
      const round = { ...roundOf(parts.map((part) => Math.floor((part * MAX_PROVEN_CELLS) / total))), step: 'live' };
      expect(reportBytes('split', round)).toBeLessThanOrEqual(MAX_LIVE_REPORT_BYTES);
    }),
    { numRuns: 1000, examples: [[Array(8).fill(1)]] },
  );
});

test('what the helper sees of a verifier is uniform, and with wire seeds of zero it would give the cells away', () => {
  const device = deviceOf([60]);
  const misfitOf = (ownCiphers) => {
    const counts = Array(8).fill(0);
    for (let report = 0; report < 8; report++) {
      const { leader, helper } = verified(device.statement, sharesOf({ ...device, ciphers: ownCiphers }, []));
      const [first, second] = [leader, helper].map(({ message }) =>
        decodeElements(message.subarray(0, -64), (message.length - 64) / 5),
      );
      for (let wire = 1; wire <= device.statement.normChunks[0]; wire++)
        counts[Math.floor((8 * reduce(first[wire] + second[wire])) / Q)]++;
    }
    return misfit(counts, Array(8).fill(1 / 8));
  };
  const zero = new Uint8Array(32);
  const withoutSeeds = {
    hmacSha256: (key, message) => (message[0].at(-1) === 4 ? zero : ciphers.hmacSha256(key, message)),
    aes128Ctr: (key, counter, length) =>
      key.buffer === zero.buffer ? new Uint8Array(length) : ciphers.aes128Ctr(key, counter, length),
  };
  expect(misfitOf(ciphers)).toBeLessThan(4);
  expect(misfitOf(withoutSeeds)).toBeGreaterThan(20);
});

test('in its coarser units a proven sum has at least the noise that is charged for', () => {
  const round = roundOf([20_000], 5 * DIRECTION_NORM + 1);
  const noisy = addNoise('split', round, emptyTally('split', round), random).subarray(0, 20_000);
  // Rounding down would give 5.
  expect(deviation(noisy)).toBeCloseTo(6, 1);
  const full = emptyTally('split', round).fill(FULL_WEIGHT, 0, 1);
  const [{ mean, noise }] = estimatesFrom('split', round, full, 1);
  expect([mean[0], noise]).toEqual([1, (6 * Math.SQRT2) / FULL_WEIGHT]);
});
