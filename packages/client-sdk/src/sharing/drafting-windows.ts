import { total } from '@hushrec/shared/math';
import type { Parts } from '@hushrec/shared/parameters';
import type { Plan } from '@hushrec/shared/protocol';
import { MOST_ENTRIES_SHARED } from '@hushrec/shared/ranking';
import { OPERATION, scoring, SLOWNESS, solving } from './work.js';

/** What any draft may take beyond its counted work. The first is a wait that nobody feels, and the second holds the page. */
const DRAFTING = { open: 200, closing: 80 };
/** Browsers end a closing page after half a second. */
const LONGEST_WHILE_CLOSING = 150 * SLOWNESS;

/** Drafting the longest history that is read, and then clipping the answer or `randomising` it in so many operations. */
export function draftingWindows(
  plan: Plan,
  round: number,
  parts: Parts,
  isClosing: boolean,
  randomising: number,
): [number, number] {
  const { step, queries } = plan.rounds[round];
  const projected = total(queries.map(({ rows, projectedFrom }) => (projectedFrom ? rows : 0)));
  const ranksAll = parts.live || step === 'evaluate';
  // Scoring a visit ranks once more, from the history before it.
  const passes = parts.live?.queries.includes('quality') ? 2 : 1;
  const operations = passes * (solving(parts) + (ranksAll ? scoring(parts) : 0)) + MOST_ENTRIES_SHARED * projected;
  const drafting = (isClosing ? DRAFTING.closing : DRAFTING.open) + OPERATION * operations;
  const encoding = 10 + OPERATION * randomising;
  const limited = (window: number): number => Math.min(SLOWNESS * window, isClosing ? LONGEST_WHILE_CLOSING : Infinity);
  return [limited(drafting), limited(encoding)];
}
