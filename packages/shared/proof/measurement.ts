import { cellCount, measurementLength, type Statement } from '../privacy/proof-sizes.js';
import { cut } from './derivations.js';
import { reduce, weightedSum } from './field.js';

// What a device claims of its cells, in the layout of circuits.ts. Cells beyond their bound give claims that fail.

/** The cells and the bits of their norms, with room for the wraparound checks. */
export function measurementOf(statement: Statement, cells: Float64Array): Float64Array {
  const { lengths, normBits, bound } = statement;
  const measurement = new Float64Array(measurementLength(statement));
  for (let i = 0; i < cells.length; i++) measurement[i] = reduce(cells[i]);
  cut(measurement, lengths).forEach((stretch, part) => {
    const squares = weightedSum(stretch, stretch);
    const start = cellCount(statement) + 2 * normBits * part;
    writeBits(measurement, start, normBits, squares);
    writeBits(measurement, start + normBits, normBits, reduce(bound ** 2 - squares));
  });
  return measurement;
}

/** Exactly `successes` checks count: the first that are in range. With too few, the report is sent and fails. */
export function claimChecks(
  { checks, checkBits, successes }: Statement,
  results: Float64Array,
  measurement: Float64Array,
): void {
  let [place, counted] = [measurement.length - checks * (checkBits + 1), 0];
  for (const result of results) {
    const shifted = reduce(result + 2 ** (checkBits - 1) - 1);
    writeBits(measurement, place, checkBits, shifted);
    counted += measurement[place + checkBits] = Number(shifted < 2 ** checkBits) * Number(counted < successes);
    place += checkBits + 1;
  }
}

function writeBits(measurement: Float64Array, start: number, length: number, value: number): void {
  for (let bit = 0; bit < length; bit++) measurement[start + bit] = (value >>> bit) & 1;
}
