import { InputError } from '@hushrec/shared/errors';
import type { Feedback, Scale } from '@hushrec/shared/parameters';

/** The scale, where it does not depend on the data. A ceiling read off private counts would reveal one of them. */
export function publicScale(feedback: Feedback, declared?: Scale): Scale | undefined {
  if (feedback === 'clicks') return { low: 0, high: 1 };
  if (!declared) return feedback === 'counts' ? { low: 1, high: 1000 } : undefined;
  const { low, high } = declared;
  if (Number.isFinite(high - low) && low < high) return declared;
  throw new InputError(`--scale ${low}:${high} is not a range. Give the lowest value, then a higher one, as in 1:5.`);
}

export function inferScale(ratings: Float64Array[], path: string): Scale {
  let [low, high] = [Infinity, -Infinity];
  for (const values of ratings) {
    for (let at = 0; at < values.length; at++) {
      low = Math.min(low, values[at]);
      high = Math.max(high, values[at]);
    }
  }
  if (low < high) return { low, high };
  throw new InputError(
    `Every rating in ${path} is ${low}, so the scale cannot be worked out. Give --scale, or use --feedback clicks.`,
  );
}
