import type { Feedback } from '@hushrec/shared/parameters';
import {
  columnName,
  type ColumnRole,
  countRoles,
  findColumn,
  missingColumn,
  NO_COLUMN,
  normalName,
} from '../formats/columns.js';
import { looksNumeric } from '../formats/numbers.js';
import type { ReadOptions, Source } from '../formats/options.js';
import type { TableHead } from '../formats/table.js';
import { isSurelyTime } from '../formats/times.js';
import { flagWith, lineError, quote } from '../messages.js';
import { isKnownType, showsNoInterest } from './types.js';
import { isMissing, VALUE_NOUNS } from './values.js';
import * as names from './names.js';

/** Where a file with no header keeps its values. */
const USUAL_VALUE_COLUMN = 2;
/** September 2001 in Unix time. Nobody has played one song so often. */
const TOO_LARGE_A_COUNT = 1e9;
const YES_OR_NO = /^(0|1|true|false|yes|no)$/i;

export interface EventColumns {
  user: number;
  item: number;
  /** Without one, each row is one click. */
  value?: number;
  type?: number;
  /** With clicks, the quantity that tells a return from an order. */
  quantity?: number;
}

/** The user, the item and the value. */
export function eventRoles({ userColumn, itemColumn, valueColumn }: ReadOptions, feedback: Feedback): ColumnRole[] {
  return [
    { noun: 'user', flag: '--user-column', chosen: userColumn, names: names.USER_NAMES },
    { noun: 'item', flag: '--item-column', chosen: itemColumn, names: names.EVENT_ITEM_NAMES },
    { noun: VALUE_NOUNS[feedback], flag: '--value-column', chosen: valueColumn, names: names.VALUE_NAMES[feedback] },
  ];
}

export function typeRole({ eventColumn }: ReadOptions): ColumnRole {
  return { noun: 'event type', flag: '--event-column', chosen: eventColumn, names: names.TYPE_NAMES };
}

export function chooseColumns(head: TableHead, feedback: Feedback, source: Source): EventColumns {
  const { path, options, notes } = source;
  const { line, cells } = head.header ?? head.sample[0];
  const roles = eventRoles(options, feedback);
  const types = typeRole(options);
  const taken = new Map<number, ColumnRole>();
  function take(role: ColumnRole, column: number | undefined, advice = ''): number {
    if (column === undefined || column >= cells.length) throw missingColumn(head, role, path, advice);
    const other = taken.get(column);
    if (other) {
      const problem = `column ${column + 1} cannot be both the ${other.noun} and the ${role.noun}.`;
      throw lineError(path, line, `${problem} Set both ${other.flag} and ${role.flag}.`);
    }
    taken.set(column, role);
    return column;
  }
  const find = (role: ColumnRole, usual?: number): number | undefined =>
    findColumn(head, role, path) ?? (head.header ? undefined : usual);

  const user = take(roles[0], visitorColumn(head, source) ?? find(roles[0], 0));
  const item = take(roles[1], find(roles[1], 1));
  const columns: EventColumns = { user, item };
  if (options.eventColumn !== undefined && options.eventColumn !== NO_COLUMN) columns.type = take(types, find(types));
  if (feedback === 'ratings') {
    columns.value = take(roles[2], find(roles[2], USUAL_VALUE_COLUMN), otherFeedbackAdvice(cells));
  } else if (options.valueColumn !== NO_COLUMN) {
    const mayCount =
      feedback === 'counts' && !options.isHistory && !taken.has(USUAL_VALUE_COLUMN) && mayHoldCounts(head);
    const found = find(roles[2], mayCount ? USUAL_VALUE_COLUMN : undefined);
    if (found !== undefined) columns.value = take(roles[2], found);
  }
  const spare = [...cells.keys()].filter((column) => !taken.has(column));
  if (options.eventColumn === undefined) {
    const named = find(types);
    if (named !== undefined && !taken.has(named)) columns.type = named;
    else if (options.isHistory) askAboutTypes(head, spare, source);
    else columns.type = spare.find((at) => holdsTypes(head, at));
  }
  if (options.isHistory && !head.header) askAboutSpare(head, spare, feedback, source);
  const isVague = options.valueColumn === undefined && normalName(cells[columns.value ?? -1] ?? '') === 'value';
  if (feedback === 'counts' && columns.type !== undefined && isVague) {
    notes.push(`${path}: read "value" as the count. If it is money, add --value-column none to count the rows.`);
  }
  if (feedback === 'clicks' && head.header) {
    columns.quantity = spare.find((at) => names.QUANTITY_NAMES.flat().includes(normalName(cells[at])));
  }
  if (!head.header && [...taken.values()].some(({ chosen }) => chosen === undefined)) {
    const reading = [...taken].map(([column, { noun }]) => `column ${column + 1} as the ${noun}`).join(', ');
    notes.push(`${path} has no header: read ${reading}.`);
  }
  return columns;
}

/** In a history, cells cannot bear a vague name out. What they suggest is only told to the operator. */
function askAboutTypes(head: TableHead, spare: number[], { path, notes }: Source): void {
  if (!head.header) return;
  const { line, cells } = head.header;
  const vague = spare.find((at) => names.VAGUE_TYPE_NAMES.includes(normalName(cells[at])));
  const column = vague ?? spare.find((at) => holdsTypes(head, at));
  if (column === undefined) return;
  const problem = `${quote(cells[column])} may hold types of event. To protect privacy, --history does not guess this from the rows.`;
  const remedy = `If it does, add ${flagWith('--event-column', cells[column])}; if not, --event-column none.`;
  if (vague !== undefined) throw lineError(path, line, `${problem} ${remedy}`);
  notes.push(`warning: ${path}: ${problem} Every row was counted. ${remedy}`);
}

/** In a history with no header, only the flags can say what the other columns are. */
function askAboutSpare({ sample }: TableHead, spare: number[], feedback: Feedback, { path, options }: Source): void {
  const { timeColumn, eventColumn, valueColumn } = options;
  const unknown = spare.find((at) => String(at + 1) !== timeColumn);
  const flags = [
    ...(timeColumn === undefined ? ['--time-column'] : []),
    ...(eventColumn === undefined ? ['--event-column'] : []),
    ...(valueColumn === undefined && feedback !== 'ratings' ? ['--value-column'] : []),
  ];
  if (unknown === undefined || flags.length === 0) return;
  const problem = `no flag says what column ${unknown + 1} is. To protect privacy, --history does not guess this from the rows.`;
  throw lineError(
    path,
    sample[0].line,
    `${problem} Give a column number, or the word none, to each of ${flags.join(', ')}.`,
  );
}

/** The file was given no column of values. One that is left over might have been meant as that. */
export function checkSpareColumns(
  head: TableHead,
  used: (number | undefined)[],
  feedback: Feedback,
  source: Source,
): void {
  const { path, notes, options } = source;
  if (options.valueColumn === NO_COLUMN) return;
  const spare = [...(head.header ?? head.sample[0]).cells.keys()].filter((column) => !used.includes(column));
  if (feedback === 'counts') {
    notes.push(`${path} has no column of counts, so each row counts 1. If it has one, name it with --value-column.`);
    return;
  }
  if (spare.length === 0) return;
  const [first] = spare;
  const negative = head.sample.find((row) => /^(0|false|no)$/i.test(row.cells[first]));
  if (!head.header && !options.isHistory && negative && head.sample.every((row) => YES_OR_NO.test(row.cells[first]))) {
    const problem = `${quote(negative.cells[first])} in column ${first + 1} may mean "not clicked".`;
    throw lineError(
      path,
      negative.line,
      `${problem} If so, add --value-column ${first + 1}; if not, --value-column none.`,
    );
  }
  const isWordy = (at: number): boolean =>
    filledCells(head, at).some((cell) => !looksNumeric(cell) && !YES_OR_NO.test(cell) && !isSurelyTime(cell));
  const remedy = spare.some(isWordy)
    ? 'If a column holds event types, name it with --event-column'
    : 'If a column says whether the row was a click, name it with --value-column';
  notes.push(`${path}: every row counts as a click, whatever its other columns say. ${remedy}.`);
}

function filledCells({ sample }: TableHead, column: number): string[] {
  return sample.map(({ cells }) => cells[column] ?? '').filter((cell) => !isMissing(cell));
}

/** The visitor's id, where most rows have no other. */
function visitorColumn(head: TableHead, { path, options, notes }: Source): number | undefined {
  const header = head.header?.cells.map(normalName) ?? [];
  const [user, visitor] = [header.indexOf('userid'), header.findIndex((name) => names.VISITOR_NAMES.includes(name))];
  if (options.isHistory || options.userColumn !== undefined || user < 0 || visitor < 0) return undefined;
  const isMostlyFilled = (column: number): boolean => filledCells(head, column).length >= head.sample.length / 2;
  if (isMostlyFilled(user) || !isMostlyFilled(visitor)) return undefined;
  const [chosen, passed] = [visitor, user].map((column) => quote(columnName(head, column)));
  notes.push(
    `${path}: read ${chosen} as the user, since ${passed} is mostly empty. To choose another column, add --user-column.`,
  );
  return visitor;
}

/** Whether the third column of a file with no header is there, and holds neither times nor types. */
function mayHoldCounts(head: TableHead): boolean {
  if (head.sample[0].cells.length <= USUAL_VALUE_COLUMN || holdsTypes(head, USUAL_VALUE_COLUMN)) return false;
  return !filledCells(head, USUAL_VALUE_COLUMN).every((cell) => isSurelyTime(cell, TOO_LARGE_A_COUNT));
}

function holdsTypes(head: TableHead, column: number): boolean {
  const cells = filledCells(head, column);
  const name = normalName(head.header?.cells[column] ?? '');
  if (names.VAGUE_TYPE_NAMES.includes(name)) return cells.some(isKnownType);
  // Titles and reviews hold such words too, but not in nearly every row and with so few others.
  const types = cells.filter((cell) => /^[a-z]+([ _-][a-z]+){0,2}$/i.test(cell) && isKnownType(cell));
  return types.length > 0.8 * cells.length && (!head.header || types.some(showsNoInterest));
}

function otherFeedbackAdvice(header: string[]): string {
  const hasCounts = countRoles(header, eventRoles({}, 'counts').slice(-1)) > 0;
  return hasCounts ? ' For counts, use --feedback counts.' : ' If each row is a click, use --feedback clicks.';
}
