import { nameWords } from './columns.js';
import { looksNumeric } from './numbers.js';
import type { TableHead } from './table.js';
import { DAY_SECONDS, isTimeOfDay, isZeroTime, numberKindOf, timeReadings } from './times.js';

/** What a column's first rows hold. A `stamp` is a number such as 1706693400 or 20240131, which may also be an id. */
export type Kind = 'empty' | 'flag' | 'stamp' | 'number' | 'date' | 'clock' | 'text';

export interface Profile {
  at: number;
  /** The words of its name, with a space between them. */
  words: string;
  kind: Kind;
  /** Those that are not missing. */
  cells: string[];
  distinct: number;
  isMostlyFilled: boolean;
}

/** Leaves room for a few damaged cells. */
const LEAST_SHARE = 0.8;
/** 1995. Logs are no older than the web, and ids are often smaller than this. */
const FIRST_STAMP = 788_918_400;
const FLAG = /^([+-]?1(\.0)?|0(\.0)?|true|false|yes|no)$/i;

export function profileColumns({ header, sample }: TableHead): Profile[] {
  return (header ?? sample[0]).cells.map((name, at) => {
    const cells = sample.map((row) => row.cells[at] ?? '').filter((cell) => !isMissing(cell));
    const words = header ? nameWords(name).join(' ') : '';
    const [distinct, isMostlyFilled] = [new Set(cells).size, cells.length >= sample.length / 2];
    return { at, words, kind: kindOf(cells), cells, distinct, isMostlyFilled };
  });
}

export function kindOf(cells: string[]): Kind {
  if (cells.length === 0) return 'empty';
  if (cells.every((cell) => FLAG.test(cell))) return 'flag';
  if (nearlyAll(cells, looksNumeric)) return nearlyAll(cells, isStamp) ? 'stamp' : 'number';
  if (nearlyAll(cells, isTimeOfDay)) return 'clock';
  return nearlyAll(cells, (cell) => isZeroTime(cell) || isDate(cell)) ? 'date' : 'text';
}

export function nearlyAll(cells: string[], test: (cell: string) => boolean): boolean {
  let spare = cells.length - LEAST_SHARE * cells.length;
  return cells.length > 0 && cells.every((cell) => test(cell) || --spare > 0);
}

function isDate(cell: string): boolean {
  return !looksNumeric(cell) && timeReadings(cell).some(isFinite);
}

function isStamp(cell: string): boolean {
  const [seconds] = timeReadings(cell, numberKindOf([cell]) === 'digits' ? 'digits' : 'unix');
  return seconds >= FIRST_STAMP && seconds < Date.now() / 1000 + 365 * DAY_SECONDS;
}

/** What databases, data frames, spreadsheets and analytics tools write for no value. */
const MISSING_WORDS =
  /^(|-{1,2}|\?|\\N|null|nil|none|undefined|#?n\/a|<(na|null|nil)>|[([](null|none|not set|not provided|other|blank|empty|unknown)[)\]]|#(ref!|value!|null!|num!|div\/0!|name\?))$/i;
/** In another case these are names: Nan, Nat, Na. */
const MISSING_AS_TYPED = /^(NA|NaN|nan|NAN|NaT)$/;
export function isMissing(cell: string): boolean {
  return MISSING_WORDS.test(cell) || MISSING_AS_TYPED.test(cell);
}
