import { clamp } from '../../../math/linear.js';
import type { Query } from '../../../privacy/query.js';
import { MAX_ROWS_SENT, type RoundOutline } from '../../recipe.js';
import type { Task } from '../../task.js';
import { unitQuery } from '../query.js';

export interface Sizes {
  /** The task's noise, but no less than what sampling error alone amounts to. */
  noise: number;
  /** How far an item's signal can stand above the noise. Every other size follows from it. */
  strength: number;
  rank: number;
  /** How many of the most popular items get their own offset and factors. */
  head: number;
  /** The width and the rows of the query on who rates what; a width of 0 leaves it out. */
  audience: number;
  audienceHead: number;
}

export function sizesOf({ users, items, maxCells, ...task }: Task): Sizes {
  const noise = Math.max(task.noise, 0.1);
  const strength = users / (noise * Math.sqrt(Math.min(items, 5000)));
  const rank = strength < 15 ? 0 : Math.floor(Math.min(0.6 * Math.sqrt(strength), users / 300, 16, items / 2));
  const audience = strength > 50 && items >= 300 && users >= 500 ? Math.floor(clamp(Math.sqrt(strength), 8, 16)) : 0;
  const head = Math.floor(Math.min(items, Math.max(100, (4 * users) / noise), maxCells / (rank + 1 + audience / 3)));
  const audienceHead = audience && Math.floor(Math.min(head, (maxCells - head * (rank + 1)) / audience));
  return { noise, strength, rank, head, audience, audienceHead };
}

/** Cheap things first. Each round is a list of steps, each with one query. */
export function outline(task: Task): RoundOutline[] {
  const { items, features } = task;
  const { strength, rank, head, audience, audienceHead } = sizesOf(task);
  const tasteRounds = strength < 0.5 ? 0 : rank > 0 ? 9 : 4;
  const rounds = Array.from({ length: 1 + Math.max(tasteRounds, 2) }, (): Record<string, Query> => ({}));

  rounds[0].summary = unitQuery(6, 1, clamp(0.25 / strength, 0.01, 0.2));
  rounds[0].popularity = unitQuery(
    items,
    1,
    clamp(0.5 / Math.sqrt(strength), 0.03, 0.35) * Math.min(1, Math.sqrt(items / 1000)),
  );
  if (features > 0) rounds[2].spread = unitQuery(2, 1, clamp(0.3 / strength, 0.01, 0.15));
  // A few regression weights cost far less than one number for each item.
  if (strength < 10 && items >= 300) {
    rounds[1].slopes = rounds[2].slopes = unitQuery(
      features + 1,
      1,
      clamp(0.3 / strength, 0.03, 0.12) * (features > 0 ? 1 : 0.5),
    );
  }
  const audienceRows = Math.floor(MAX_ROWS_SENT / 3);
  for (let t = 1; t <= 4 && audience > 0; t++)
    rounds[t].audience = unitQuery(audienceHead, audience, 0.016 * t, audienceRows);

  // The rest goes to the tastes, more of it later, when devices know their own directions better.
  const left = 1 - rounds.flatMap((round) => Object.values(round)).reduce((sum, { share }) => sum + share, 0);
  for (let t = 1; t <= tasteRounds; t++) {
    const share = (left * (1 + (1.5 * (t - 1)) / (tasteRounds - 1))) / (1.75 * tasteRounds);
    rounds[t].taste = unitQuery(
      head,
      t === 1 ? 1 : rank + 1,
      share,
      MAX_ROWS_SENT - (rounds[t].audience ? audienceRows : 0),
    );
  }
  return rounds
    .map((round) => ({ step: Object.keys(round).join('+'), queries: Object.values(round) }))
    .filter(({ step }) => step);
}
