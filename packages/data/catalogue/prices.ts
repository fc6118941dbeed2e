import { wordsOfName } from '@hushrec/shared/catalogue';
import { looksNumeric } from '../formats/numbers.js';
import { LIST_SEPARATOR } from '../formats/table.js';
import { DAY_SECONDS, numberKindOf, timeReadings } from '../formats/times.js';

/** A sign such as "$" or "R$", a code such as "USD", or a short word that stands for one. */
const CURRENCY = String.raw`(?:[A-Z]{0,3} ?\p{Sc}|[A-Z]{3}|usd|eur|gbp|[Kk]r\.?|Rs\.?|Fr\.?|zł|Kč|Ft|lei|руб\.?|Rp|RM|TL|R|円|元|원)`;
const PRICE = new RegExp(
  String.raw`^(?:[Ff]rom )?(${CURRENCY})?\s?([.,]?\d(?:[\d.,'’\s]*\d)?)(?:[.,]-)?\s?(${CURRENCY})?(?: [A-Z]{3})?$`,
  'u',
);
const RANGE = /\s+(?:[-–]|to)\s+|(?<=\d)[-–](?=\p{Sc}?\d)/u;
/** Longer text is no price, and is not worth a search. */
const LONGEST_PRICE = 64;
/** Currencies with no thousandths, so that the comma of "$1,299" can only part thousands. */
const COMMA_FOR_THOUSANDS = /^([$£¥￥₹₩円元원]|US ?\$|USD|GBP|JPY|INR|AUD|KRW|CNY|Rs\.?)$/;

/** Reads "12.99 USD", "$1,299" and "1.299,00 €". A range gives its lower end, and a list its first. The decimal mark is not yet known. */
export function writtenPrice(written: string): { amount: string; currency: string } | undefined {
  const cell = written.includes(LIST_SEPARATOR) ? written.split(LIST_SEPARATOR)[0] : written;
  if (cell.length > LONGEST_PRICE) return undefined;
  if (looksNumeric(cell)) return { amount: cell, currency: '' };
  const ends = cell.split(RANGE).map((end) => PRICE.exec(end));
  if (!ends[0] || ends.length > 2 || ends.includes(null)) return undefined;
  const [, before, digits, after] = ends[0];
  const currency = before ?? after ?? '';
  // India groups by two above a thousand: 1,29,999.
  const isGrouped =
    COMMA_FOR_THOUSANDS.test(currency) && /^[1-9]\d{0,2}(,\d{2,3})*,\d{3}$|^[\d,]+,\d{3}\.\d+$/.test(digits);
  const amount = isGrouped ? digits.replaceAll(',', '') : digits;
  return looksNumeric(amount) ? { amount, currency } : undefined;
}

const END_WORD = /\b(end[a-z]*|to|until|fine?|bis|hasta|termina|eind[a-z]*)\b/;

/** Whether a sale holds now, by a switch, a start, an end or a feed's "start/end". An unclear date has to allow it both ways. */
export function isSaleOn(name: string, cell: string, now: number): boolean {
  if (!/\d/.test(cell)) return !/^(no|false)$/i.test(cell);
  const dates = cell.split(/\s*\/\s*(?=\d{4}-)/);
  const [start, end = ''] = dates.length === 1 && END_WORD.test(wordsOfName(name)) ? ['', cell] : dates;
  const lastDay = end.includes(':') ? 0 : DAY_SECONDS;
  const times = (text: string): number[] => timeReadings(text, numberKindOf([text]));
  return !times(start).some((time) => time > now) && !times(end).some((time) => time + lastDay < now);
}

export function isPrice(cell: string): boolean {
  return writtenPrice(cell) !== undefined;
}
