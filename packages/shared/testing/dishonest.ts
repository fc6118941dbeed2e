import {
  cellCount,
  FIELD_BYTES,
  FIELD_MODULUS,
  gadgetsOf,
  measurementLength,
  proofLength,
  type Statement,
} from '../privacy/proof-sizes.js';
import type { Shares } from '../privacy/shares.js';
import { decodeElements, encodeElements, multiply, power, reduce } from '../proof/field.js';
import { claimChecks, measurementOf } from '../proof/measurement.js';
import { type Claimant, prove, SECRET_BYTES } from '../proof/prove.js';
import { finish } from '../proof/steps.js';
import { rootsOfUnity } from '../proof/transform.js';

/** Shares of cells that begin with these, from a device whose claims may be its own. */
export function sharesOf(
  { statement, nonce, random, ciphers },
  first: ArrayLike<number>,
  claims: Partial<Claimant> = {},
): Shares {
  const cells = new Float64Array(cellCount(statement));
  cells.set(first);
  return finish(
    prove(statement, cells, nonce, random.bytes(SECRET_BYTES), ciphers, { measurementOf, claimChecks, ...claims }),
  );
}

/** Two cells whose squares add up to 0 in the field, since it has a square root of -1. */
export const wrapping = (size: number) => [size, multiply(size, rootsOfUnity(4)[1])];

const HUGE = 2 ** 19;

/** Claims the norms of zeros for the real cells. */
const understated = (statement: Statement, cells: Float64Array) => {
  const measurement = measurementOf(
    statement,
    cells.map(() => 0),
  );
  measurement.set(cells.map(reduce));
  return measurement;
};

function changed(shares: Shares, part: keyof Shares, change: (bytes: Uint8Array) => unknown): Shares {
  change(shares[part]);
  return shares;
}

/** Each gets past all of a proof's conditions but one, or is no proof at all. They need a first stretch of two cells or more. */
export const LIES: Record<string, (device) => Shares> = {
  'a huge cell': (device) => sharesOf(device, [HUGE]),
  'a norm just beyond the bound': (device) => sharesOf(device, [device.statement.bound, 1]),
  'a norm that is not the true one': (device) =>
    sharesOf(device, [2 * device.statement.bound], { measurementOf: understated }),
  'a remainder whose bits are not bits': (device) =>
    sharesOf(device, [device.statement.bound, 1], {
      measurementOf(statement, cells) {
        const [measurement, start] = [measurementOf(statement, cells), cells.length + statement.normBits];
        measurement.fill(0, start, start + statement.normBits)[start] = FIELD_MODULUS - 1;
        return measurement;
      },
    }),
  'squares that wrap around the field': (device) => sharesOf(device, wrapping(HUGE)),
  'the same, with false results of the checks': (device) =>
    sharesOf(device, wrapping(HUGE), {
      claimChecks: (statement, results, measurement) =>
        claimChecks(
          statement,
          results.map(() => 0),
          measurement,
        ),
    }),
  'a false norm, and a polynomial that is moved to fit it'(device) {
    const { statement } = device;
    const [gadget] = gadgetsOf(statement);
    const shift = multiply((2 * statement.bound) ** 2, power(gadget.calls, FIELD_MODULUS - 2));
    return changed(LIES['a norm that is not the true one'](device), 'leader', (bytes) => {
      for (let proof = 0; proof < statement.normProofs; proof++) {
        const place = FIELD_BYTES * (measurementLength(statement) + proof * proofLength(gadget) + gadget.arity);
        const constant = decodeElements(bytes.subarray(place, place + FIELD_BYTES), 1) as Float64Array;
        bytes.set(encodeElements(constant.map((term) => reduce(term - shift))), place);
      }
    });
  },
  'a cell that is changed after the proof': (device) =>
    changed(sharesOf(device, [1]), 'leader', (bytes) => (bytes[3] ^= 1)),
  'a share that is no field element': (device) =>
    changed(sharesOf(device, [1]), 'leader', (bytes) => bytes.fill(255, 0, FIELD_BYTES)),
  'another seed for the helper': (device) => changed(sharesOf(device, [1]), 'helper', (bytes) => (bytes[0] ^= 1)),
  'joint randomness of its own choice': (device) =>
    changed(sharesOf(device, [1]), 'publicShare', (bytes) => bytes.fill(0)),
};
