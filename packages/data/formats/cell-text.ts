import type { DecimalMark } from './numbers.js';
import { DAY_SECONDS } from './times.js';

/** A stored number as a text file would have it. `--decimal comma` describes text, so numbers are written to suit. */
export function numberText(value: number, mark?: DecimalMark): string {
  if (Number.isSafeInteger(value)) return String(value);
  // Data frames write a missing number as NaN.
  if (Number.isNaN(value)) return '';
  // Past 2^53 digits are already lost. In this form it is still a number, but is refused as an id.
  const text = Number.isInteger(value) ? value.toExponential().toUpperCase() : String(value);
  return mark === 'comma' ? text.replace('.', ',') : text;
}

/** ISO 8601 in UTC, with milliseconds only if there are any. A time that no date can hold stays a number. */
export function timeText(milliseconds: number): string {
  const date = new Date(milliseconds);
  return Number.isNaN(date.getTime()) ? String(milliseconds) : date.toISOString().replace('.000Z', 'Z');
}

export function dateText(daysSince1970: number): string {
  return timeText(daysSince1970 * DAY_SECONDS * 1000).split('T')[0];
}
