import { dateText, numberText, timeText } from '../cell-text.js';
import type { DecimalMark } from '../numbers.js';
import { DAY_SECONDS } from '../times.js';

/** What a cell's style says of its number. A count is the width to which zeros pad it. */
export type NumberStyle = 'plain' | 'date' | 'clock' | number;

/** The day number of 1970-01-01 in each of Excel's date systems. */
export const UNIX_EPOCH_DAY = { from1900: 25_569, from1904: 24_107 };
/** Excel shows no more, and what follows is the noise of binary arithmetic. */
const SHOWN_DIGITS = 15;
/** Built-in formats, which files give by number alone. 27 to 36 and those from 50 are East Asian and Thai. */
const BUILT_IN = { date: /^(1[4-7]|22|2[7-9]|3[0-6]|5[0-8]|7[1-47]|81)$/, clock: /^(1[89]|2[01]|4[57]|7[568]|80)$/ };
/** Excel allows no longer, and the patterns below are slow on long runs of brackets. */
const LONGEST_FORMAT = 255;

export function numberStyle(id: string, code: string | undefined): NumberStyle {
  if (code === undefined) return BUILT_IN.date.test(id) ? 'date' : BUILT_IN.clock.test(id) ? 'clock' : 'plain';
  // [h]:mm is a duration.
  if (code.length > LONGEST_FORMAT || /\[(h+|m+|s+)\]/i.test(code)) return 'plain';
  if (/^00+$/.test(code)) return code.length;
  const bare = code.replace(/"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard/gi, '');
  if (/[dy]|mmm/i.test(bare)) return 'date';
  return /[hs]/i.test(bare) ? 'clock' : 'plain';
}

export function storedNumberText(stored: string, style: NumberStyle, epochDay: number, mark?: DecimalMark): string {
  const isDigits = /^\d+$/.test(stored);
  // Some writers store all 64 bits of an id, which a double would round.
  if (isDigits && style === 'plain') return stored;
  const value = Number(stored);
  if (stored === '' || !Number.isFinite(value)) return stored;
  if (style === 'date' || style === 'clock') {
    if (style === 'date' && Number.isInteger(value)) return dateText(value - epochDay);
    // A sheet's times have no zone.
    const text = timeText(Math.round((value - epochDay) * DAY_SECONDS * 1000)).replace('Z', '');
    return style === 'clock' && value < 1 ? text.slice(text.indexOf('T') + 1) : text;
  }
  const text = isDigits
    ? stored
    : numberText(Number.isInteger(value) ? value : Number(value.toPrecision(SHOWN_DIGITS)), mark);
  return typeof style === 'number' && /^\d+$/.test(text) ? text.padStart(style, '0') : text;
}
