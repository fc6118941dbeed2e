import { toHex } from '@hushrec/shared/encoding';
import { type Contribution, DIRECTION_NORM, gridBytes, readGrid, VALUES_NORM } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';
import type { ReportContents } from '../api.js';

const RANDOMISED_BYTES_KEPT = 2048;

/** Reads the payload back as the server will, so that the log shows what left and not what was meant to. */
export function contentsOf(
  plan: Plan,
  round: number,
  payload: Uint8Array,
  contributions: Contribution[],
  itemAt: (row: number) => string,
): ReportContents {
  if (plan.trust === 'local') return { randomised: toHex(payload.subarray(0, RANDOMISED_BYTES_KEPT)) };
  const fractions = (whole: Int16Array, norm: number): number[] =>
    Array.from(whole, (value) => Math.round((1e4 * value) / norm) / 1e4);
  let end = 0;
  const parts = plan.rounds[round].queries.map((query, index) => {
    const { rows, values, direction } = readGrid(query, payload.subarray(end, (end += gridBytes(query))));
    const { abstract, itemRows = Infinity } = contributions[index];
    // Rows are in order, so the values of those that are items come first.
    const items = abstract
      ? undefined
      : Array.from(
          rows.filter((row) => row < itemRows),
          itemAt,
        );
    return { items, values: fractions(values, VALUES_NORM), direction: fractions(direction, DIRECTION_NORM) };
  });
  return { parts };
}
