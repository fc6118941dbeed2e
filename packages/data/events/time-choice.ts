import { choices, type ColumnRole, findColumn, nameWords, NO_COLUMN, normalName } from '../formats/columns.js';
import type { ReadOptions, Source } from '../formats/options.js';
import type { Profile } from '../formats/profile.js';
import type { TableHead } from '../formats/table.js';
import { isDateAlone, numberKindOf } from '../formats/times.js';
import { lineError } from '../messages.js';
import { ID_ENDING, OTHER_TIME, TIME_WORD, TIMES } from './names.js';

/** Where MovieLens and Amazon's reviews, which have no header, keep the time. */
const USUAL_COLUMN = 3;
const PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second'];

export function timeRole({ timeColumn }: ReadOptions): ColumnRole {
  return { noun: 'time', flag: '--time-column', chosen: timeColumn, names: TIMES };
}

/** The columns that a flag or the header gives for the time: one, a date and then its clocks, or the parts of a date. */
export function namedTimes(head: TableHead, role: ColumnRole, path: string): number[] {
  const { chosen } = role;
  const names = head.header?.cells ?? [];
  if (chosen === NO_COLUMN) return [];
  if (chosen?.includes(',') && !names.includes(chosen))
    return chosen.split(',').flatMap((part) => findColumn(head, { ...role, chosen: part.trim() }, path) ?? []);
  const column = findColumn(head, role, path);
  const worded = names.map((name) => nameWords(name).join(' '));
  const year = worded.find((words) => /\byear\b/.test(words) && !OTHER_TIME.test(words)) ?? 'year';
  // "order_year" goes with "order_month", and not with "birth_month".
  const parts = PARTS.map((part) => worded.indexOf(year.replace('year', part)));
  const whole = parts.slice(0, [...parts, -1].indexOf(-1));
  const isPart = column === undefined || ['day', 'time'].includes(normalName(names[column] ?? ''));
  const found = chosen === undefined && isPart && whole.length >= 3 ? whole : column === undefined ? [] : [column];
  const clocks = names.flatMap((name, at) => (!found.includes(at) && normalName(name).endsWith('time') ? at : []));
  return found.length === 1 || found.length === 3 ? [...found, ...clocks] : found;
}

/** The same, checked against the values, which also find a time that has no usual name. */
export function likelyTimes(head: TableHead, spare: Profile[], { path, options }: Source, isNeeded: boolean): number[] {
  const named = namedTimes(head, timeRole(options), path);
  if (options.timeColumn === NO_COLUMN || options.timeColumn?.includes(',')) return named;
  const profileOf = (column: number): Profile | undefined => spare.find(({ at }) => at === column);
  const isPart = (at: number): boolean => PARTS.some((part) => profileOf(at)?.words.split(' ').includes(part));
  const isInParts = options.timeColumn === undefined && named.length >= 3 && named.slice(0, 3).every(isPart);
  // A day may be a weekday, and a whole time beside the parts is the more exact.
  if (isInParts && profileOf(named[2])?.kind !== 'text' && !named.some((at) => isTime(profileOf(at))))
    return named.filter((at) => isPart(at) || profileOf(at)?.kind === 'clock');
  let column = isInParts ? named.find((at) => isTime(profileOf(at))) : named.at(0);
  if (options.timeColumn === undefined && !isTime(profileOf(column ?? -1))) {
    const all = spare.filter((one) => isTime(one) && one.isMostlyFilled && !OTHER_TIME.test(one.words));
    const worded = all.filter(({ words }) => TIME_WORD.test(words));
    const likely = (worded.length > 0 ? worded : all).map(({ at }) => at);
    if (head.header && likely.length > 1) {
      const remedy = `Add ${choices(head, '--time-column', likely)}.`;
      throw lineError(path, head.header.line, `several columns hold times. ${remedy}`);
    }
    const usual = head.header || !isNeeded ? undefined : profileOf(USUAL_COLUMN);
    column = likely.at(0) ?? column ?? (usual?.kind === 'number' ? usual.at : undefined);
  }
  if (column === undefined) return [];
  const clocks = spare.filter(({ kind, at }) => kind === 'clock' && at !== column);
  // A song's length looks like a time of day too.
  const clock = clocks.find(({ at }) => named.includes(at)) ?? clocks.find(({ at }) => at === column + 1);
  const hasClock = clock && !OTHER_TIME.test(clock.words) && profileOf(column)?.cells.every(isDateAlone);
  return hasClock ? [column, clock.at] : [column];
}

function isTime(profile?: Profile): boolean {
  if (!profile || profile.kind === 'date') return profile !== undefined;
  const { kind, words, cells } = profile;
  // A price can be as large as a spreadsheet's day number, but has no more than two decimals.
  const mayBeDays = kind === 'number' && (/\bdate\b/.test(words) || cells.some((cell) => /\d{5}[.,]\d{3}/.test(cell)));
  return !ID_ENDING.test(words) && (kind === 'stamp' || (mayBeDays && numberKindOf(cells) === 'serial'));
}
