export const DAY_SECONDS = 86_400;

/** Unix time is in the first of these units, from seconds to nanoseconds, that puts it before the year 5138. */
const UNITS_PER_SECOND = [1, 1e3, 1e6, 1e9];
const MAX_UNIX_SECONDS = 1e11;
/** March 1973. A smaller number in a column without a name is more likely a rating, a count or an id. */
const SURELY_A_TIME = 1e8;
/** A spreadsheet's numbers for 1 January 1970 and 2100. */
const [FIRST_SERIAL, LAST_SERIAL] = [25_569, 73_051];

const CLOCK = String.raw`(?:(?:T|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?)?`;
const ZONE = String.raw`\s*(?:Z|UTC|GMT)?(?:([+-])([01]?\d):?([0-5]\d)?)?(?: UTC)?`;
const YEAR_FIRST = new RegExp(String.raw`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)${CLOCK}${ZONE}$`, 'i');
const YEAR_LAST = new RegExp(String.raw`^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)${CLOCK}${ZONE}$`, 'i');
/** ISO 8601's basic format: 20240131, or 20240131T120000Z with or without its T. */
const BASIC = new RegExp(String.raw`^((?:19|20)\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d)?())?${ZONE}$`, 'i');
/** The commonest spelling, which is read several times faster by its characters' places. */
const PLAIN_ISO = /^[12]\d{3}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])[T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?Z?$/;
/** With an exponent, only if no more than seconds were rounded away. */
const NUMBER = /^(\d+([.,]\d+)?|\d\.\d{7,}e\+?\d\d?)$/i;
/** No spelling is longer, and the patterns are slow on long runs of spaces. */
const LONGEST_TIME = 80;

/** Unix seconds, as read by someone who writes the day first and by someone who writes the month first. NaN if invalid. */
export type TimeReadings = [dayFirst: number, monthFirst: number];

/** What a column's plain numbers are: Unix time, dates such as 20240131, or a spreadsheet's days since 1900. */
export type NumberKind = 'unix' | 'digits' | 'serial';

/** A time with no zone is in UTC. */
export function timeReadings(text: string, numbers: NumberKind = 'unix'): TimeReadings {
  if (text.length > LONGEST_TIME) return [NaN, NaN];
  const iso = PLAIN_ISO.test(text) ? plainIsoSeconds(text) : NaN;
  if (!Number.isNaN(iso)) return [iso, iso];
  if (numbers !== 'digits' && NUMBER.test(text)) {
    const count = Number(text.replace(',', '.'));
    const seconds = numbers === 'serial' ? fromSerial(count) : fromUnix(count);
    return [seconds, seconds];
  }
  return dateReadings(text) ?? dateReadings(withNumbersOnly(text)) ?? [NaN, NaN];
}

/** As Unix time, 20240131 and 45322 would both be in 1970. */
export function numberKindOf(cells: string[]): NumberKind {
  const numbers = cells.filter((cell) => NUMBER.test(cell));
  const fits = (kind: NumberKind): boolean =>
    numbers.filter((cell) => isFinite(timeReadings(cell, kind)[0])).length > numbers.length / 2;
  return (['digits', 'serial'] as const).find(fits) ?? 'unix';
}

export function isSurelyTime(text: string, fromSeconds = SURELY_A_TIME): boolean {
  return timeReadings(text).some((seconds) => seconds >= fromSeconds);
}

/** MySQL writes zeros for a date that it does not have, and Go and .NET the first day of the year 1. */
export function isZeroTime(text: string): boolean {
  return text.startsWith('0000-00-00') || text.startsWith('0001-01-01');
}

export const isTimeOfDay = (text: string): boolean => /^\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?$/i.test(text);
export const isDateAlone = (text: string): boolean =>
  /^\d{8}$/.test(text) || !(text.includes(':') || NUMBER.test(text));

/** One time from its cells: a date or its year, month and day, and then a time of day or its hour, minute and second. */
export function joinTime(cells: string[]): string {
  const parts = cells.map((cell) => cell.replace(/^(\d+)\.0$/, '$1'));
  const date = parts.splice(0, parts.length >= 3 && /^\w{1,4}$/.test(parts[0]) ? 3 : 1).join('-');
  const clock = parts.length === 1 && !parts[0].includes(':') ? [parts[0], '0'] : parts;
  const time = clock.map((part) => part.padStart(2, '0')).join(':');
  return time ? `${date.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3')} ${time}` : date;
}

export function dayOf(seconds: number): number {
  return Math.floor(seconds / DAY_SECONDS);
}

function plainIsoSeconds(text: string): number {
  const pair = (at: number): number => 10 * (text.charCodeAt(at) - 48) + text.charCodeAt(at + 1) - 48;
  const [year, month, day] = [100 * pair(0) + pair(2), pair(5), pair(8)];
  const midnight = Date.UTC(year, month - 1, day);
  if (day > 28 && midnight >= Date.UTC(year, month, 1)) return NaN;
  const fraction = text[19] === '.' ? parseFloat(text.slice(19)) : 0;
  return midnight / 1000 + 3600 * pair(11) + 60 * pair(14) + pair(17) + fraction;
}

function fromUnix(count: number): number {
  return count / (UNITS_PER_SECOND.find((units) => count / units < MAX_UNIX_SECONDS) ?? NaN);
}

function fromSerial(days: number): number {
  return days >= FIRST_SERIAL && days < LAST_SERIAL ? Math.round((days - FIRST_SERIAL) * DAY_SECONDS) : NaN;
}

function dateReadings(text: string): TimeReadings | undefined {
  const yearFirst = YEAR_FIRST.exec(text) ?? BASIC.exec(text);
  if (yearFirst) {
    const seconds = secondsOf(yearFirst.slice(1));
    return [seconds, seconds];
  }
  const yearLast = YEAR_LAST.exec(text);
  if (!yearLast) return undefined;
  const [, first, second, year, ...clock] = yearLast;
  return [secondsOf([year, second, first, ...clock]), secondsOf([year, first, second, ...clock])];
}

/** Two digits are a year from 1970 to the next one. Others show that the year is not last, as in 24/01/31. */
function fullYear(year = ''): number {
  if (year.length > 2) return Number(year);
  if (Number(year) >= 70) return 1900 + Number(year);
  return 2000 + Number(year) <= new Date().getUTCFullYear() + 1 ? 2000 + Number(year) : NaN;
}

function secondsOf(parts: (string | undefined)[]): number {
  const [digits, month, day, hours = '0', minutes = '0', seconds = '0', half, sign, zoneHours, zoneMinutes] = parts;
  const year = fullYear(digits);
  const date = new Date(Date.UTC(year, Number(month) - 1, Number(day)));
  const second = Number(seconds.replace(',', '.'));
  // A date that does not exist rolls over into another month. A minute may have a leap second.
  const exists = date.getUTCFullYear() === year && date.getUTCMonth() === Number(month) - 1;
  if (!exists || Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || second >= 61) return NaN;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const offsetMinutes = sign ? Number(`${sign}1`) * (60 * Number(zoneHours) + Number(zoneMinutes ?? 0)) : 0;
  return date.getTime() / 1000 + 60 * (60 * hour + Number(minutes) - offsetMinutes) + second;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
/** Hours from UTC. CST, BST and IST are left out, since each names several zones. */
const ZONES: Record<string, string> = {
  ...{ EST: '-05', EDT: '-04', CDT: '-05', MST: '-07', MDT: '-06', PST: '-08', PDT: '-07' },
  ...{ CET: '+01', CEST: '+02', EET: '+02', EEST: '+03', JST: '+09', AEST: '+10', AEDT: '+11' },
};

const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|\.)?`;
const MONTH = String.raw`(?<month>[a-z]{3,9})\.?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d(?!:))`;
const REST = String.raw`(?:(?:,? at |,? |:|T)(?<rest>.+))?$`;
const NAMED_DATES = [
  `^${DAY}[-/ ]?${MONTH},?[-/ ]?${YEAR}${REST}`,
  `^${MONTH}[-/ ]${DAY},?[-/ ]${YEAR}${REST}`,
  String.raw`^(?<year>\d{4})[-/ ]${MONTH}[-/ ]${DAY}${REST}`,
  // As C's ctime and Unix's date write it.
  String.raw`^${MONTH} ${DAY} (?<rest>\d\d?:.+) (?<year>\d{4})$`,
].map((pattern) => new RegExp(pattern, 'i'));

/** Respells "Wed, 31 Jan 2024 9:30 p.m. EST" as "2024-1-31 9:30 pM -05", and leaves what it does not know. */
function withNumbersOnly(typed: string): string {
  const text = typed
    .replace(/\s+/g, ' ')
    .replace(WEEKDAY, '')
    .replace(/(?<=[+-]\d\d:?\d\d) ?(\([\w ]+\)|\[[\w/]+\]|[A-Z]{3,4})$/, '')
    .replace(/\b[A-Z]{3,4}\b/g, (word) => ZONES[word] ?? word)
    .replace(/([ap])\. ?m\./i, '$1M')
    .replace(/ (\d\d?)( ?[ap]m)\b/i, ' $1:00$2')
    .replace(/^(\d{4})年(\d\d?)月(\d\d?)日/, '$1-$2-$3')
    // Amazon's reviews: "01 31, 2024".
    .replace(/^(\d\d) (\d\d?), (\d{4})$/, '$3-$1-$2');
  for (const pattern of NAMED_DATES) {
    const { day, month, year, rest } = pattern.exec(text)?.groups ?? {};
    const number = month ? MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1 : 0;
    if (number === 0) continue;
    const century = year.length > 2 ? '' : Number(year) >= 70 ? '19' : '20';
    return `${century}${year}-${number}-${day} ${rest ?? ''}`.trim();
  }
  return text;
}
