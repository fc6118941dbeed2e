import type { Feedback, Scale } from '@hushrec/shared/parameters';
import { ambiguity, type DecimalMark, evidentMark, readings } from '../formats/numbers.js';
import { isMissing } from '../formats/profile.js';
import { flagWith, lineError, quote } from '../messages.js';

export interface ValueRules {
  feedback: Feedback;
  scale?: Scale;
  decimal?: DecimalMark;
  unrated?: string[];
}

export const VALUE_NOUNS = { ratings: 'rating', counts: 'count', clicks: 'click' };

/** A cell that is empty or holds a word for nothing, and one that --unrated names. No number read is infinite. */
export const [MISSING, UNRATED] = [Infinity, -Infinity];

const MAX_REMEMBERED = 10_000;

/** Reads and checks the cells of a value column. `sample` is its first cells, which may show the decimal mark. */
export function valueParser(rules: ValueRules, sample: string[], path: string): (text: string, line: number) => number {
  const evident = evidentMark(sample);
  // A million ratings have a handful of spellings.
  const remembered = new Map<string, number>();
  return (text, line) => {
    const known = remembered.get(text);
    if (known !== undefined) return known;
    const value = interpret(text, rules, evident);
    if (typeof value === 'string') {
      throw lineError(path, line, `the ${VALUE_NOUNS[rules.feedback]} ${quote(text)} ${value}`);
    }
    if (remembered.size < MAX_REMEMBERED) remembered.set(text, value);
    return value;
  };
}

/** The value, or what is wrong with it. */
function interpret(text: string, rules: ValueRules, evident?: DecimalMark): number | string {
  const { feedback, scale, decimal, unrated = [] } = rules;
  if (unrated.some((word) => word.toLowerCase() === text.toLowerCase())) return UNRATED;
  if (isMissing(text)) return MISSING;
  if (feedback === 'clicks' && /^(true|t|yes|y)$/i.test(text)) return 1;
  if (feedback === 'clicks' && /^(false|f|no|n)$/i.test(text)) return 0;

  // Accounts write a return as (2) or 2-.
  const signed = feedback === 'counts' ? text.replace(/^\((\d.*)\)$|^(\d.*)-$/, '-$1$2') : text;
  let possible = readings(signed, decimal);
  if (possible.length === 0) {
    const spelling = decimal ? ` with a decimal ${decimal}` : '';
    const types =
      feedback === 'ratings' ? '' : ' If the column holds event types, name it with --event-column instead.';
    return `is not a number${spelling}. Correct the row, or choose another column with --value-column. If this text means that there is no value, add ${flagWith('--unrated', text)}.${types}`;
  }
  if (possible.length > 1 && evident) possible = readings(signed, evident);
  if (possible.length > 1 && feedback !== 'clicks') {
    // "4.125" is a rating of four and an eighth on any scale that does not reach the thousands.
    const isSmallScale = scale ? Math.max(-scale.low, scale.high) < 1000 : text.includes('.');
    if (feedback === 'counts' || !isSmallScale) return ambiguity(possible);
    possible = readings(text, text.includes('.') ? 'point' : 'comma');
  }

  const [value] = possible;
  if (unrated.some((word) => readings(word).includes(value))) return UNRATED;
  if (feedback === 'ratings' && scale && (value < scale.low || value > scale.high)) {
    return `is off the scale ${scale.low}:${scale.high}. Correct the row, or change --scale. If this value means "not rated", add ${flagWith('--unrated', text)}.`;
  }
  return feedback === 'clicks' ? Number(value > 0) : value;
}
