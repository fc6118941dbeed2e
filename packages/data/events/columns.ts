import type { Feedback } from '@hushrec/shared/parameters';
import {
  choices,
  columnName,
  type ColumnRole,
  countRoles,
  findColumn,
  missingColumn,
  NO_COLUMN,
  normalName,
} from '../formats/columns.js';
import type { ReadOptions, Source } from '../formats/options.js';
import { nearlyAll, type Profile, profileColumns } from '../formats/profile.js';
import type { TableHead } from '../formats/table.js';
import { flagWith, lineError, quote } from '../messages.js';
import { doubtAbout, likelyIds, mayHoldIds } from './doubts.js';
import * as names from './names.js';
import { isKnownType, isRefusal, showsNoInterest } from './types.js';
import { VALUE_NOUNS } from './values.js';

/** In a file with no header, a column that never holds less than this has ids, such as those of categories. */
const LEAST_ID = 1000;
const NOT_YES = /^(-1|0|false|no)(\.0)?$/i;

export interface EventColumns {
  user: number;
  item: number;
  /** Without one, each row is one click. */
  value?: number;
  type?: number;
  /** With clicks, the quantity that tells a return from an order. */
  quantity?: number;
  /** With clicks, a flag such as `disliked`. */
  refusal?: number;
}

/** The user, the item, the value and the type. */
export function eventRoles(options: ReadOptions, feedback: Feedback): ColumnRole[] {
  return [
    { noun: 'user', flag: '--user-column', chosen: options.userColumn, ...names.USER },
    { noun: 'item', flag: '--item-column', chosen: options.itemColumn, ...names.ITEM },
    { noun: VALUE_NOUNS[feedback], flag: '--value-column', chosen: options.valueColumn, names: names.VALUES[feedback] },
    { noun: 'event type', flag: '--event-column', chosen: options.eventColumn, names: names.TYPES },
  ];
}

/** Gives columns their roles: by a flag, else by a name, else by their first values. In a history, values have no say. */
export class ColumnChooser {
  readonly profiles: Profile[];
  private readonly taken = new Map<number, ColumnRole>();
  private readonly roles: ColumnRole[];
  private readonly mayGuess: boolean;

  constructor(
    readonly head: TableHead,
    private readonly feedback: Feedback,
    private readonly source: Source,
  ) {
    this.profiles = profileColumns(head);
    this.roles = eventRoles(source.options, feedback);
    this.mayGuess = !source.options.isHistory;
  }

  get spare(): Profile[] {
    return this.profiles.filter(({ at }) => !this.taken.has(at));
  }

  choose(): EventColumns {
    const { head, feedback } = this;
    const { path, options, notes } = this.source;
    const [user, item, value, type] = this.roles;
    const usual = head.header ? [] : this.usualIds();
    const columns: EventColumns = {
      user: this.takeId(user, this.visitorColumn() ?? this.find(user) ?? usual[0]),
      item: this.takeId(item, this.find(item) ?? usual[1]),
    };
    if (type.chosen !== undefined) columns.type = this.take(type, this.find(type));
    columns.value = this.take(value, value.chosen === undefined ? this.valueColumn() : this.find(value));
    if (feedback === 'ratings' && columns.value === undefined) {
      const hasCounts = countRoles(head.header?.cells ?? [], [eventRoles({}, 'counts')[2]]) > 0;
      const other = hasCounts
        ? ' For counts, use --feedback counts.'
        : ' If each row is a click, use --feedback clicks.';
      throw missingColumn(head, { ...value, chosen: undefined }, path, other, this.numbers());
    }
    if (type.chosen === undefined) columns.type = this.take(type, this.typeColumn());
    if (!head.header && options.isHistory) this.askAboutSpare();
    if (feedback === 'counts' && columns.type !== undefined && value.chosen === undefined) {
      if (this.profiles[columns.value ?? -1]?.words === 'value')
        notes.push(`${path}: read "value" as the count. If it is money, add --value-column none to count the rows.`);
    }
    if (feedback === 'clicks') {
      columns.quantity = this.spare.find(({ words }) => names.isQuantity(words))?.at;
      columns.refusal = this.spare.find(({ words }) => names.REFUSAL_FLAG.test(words))?.at;
    }
    if (!head.header && [...this.taken.values()].some(({ chosen }) => chosen === undefined)) {
      const reading = [...this.taken].map(([column, { noun }]) => `column ${column + 1} as the ${noun}`).join(', ');
      notes.push(`${path} has no header: read ${reading}.`);
    }
    return columns;
  }

  /** Where no column of values was found, one that is left over might have been meant as that. */
  checkSpare({ value, type }: EventColumns, times: number[]): void {
    const { head } = this;
    const { path, notes, options } = this.source;
    if (value !== undefined || options.valueColumn === NO_COLUMN) return;
    const spare = this.spare.filter(({ at }) => !times.includes(at));
    const flag = spare.find(({ kind, words, cells }, place) => {
      const mayBeVerdict = head.header ? names.VERDICT.test(words) : place === 0 && type === undefined;
      const isVote = cells.includes('1') && (cells.includes('-1') || words === 'value');
      return kind === 'flag' && (mayBeVerdict || isVote) && cells.some((cell) => NOT_YES.test(cell));
    });
    const row = flag && head.sample.find(({ cells }) => NOT_YES.test(cells[flag.at] ?? ''));
    if (flag && row) {
      const problem = `${quote(row.cells[flag.at])} in column ${flag.at + 1} may mean "not clicked".`;
      const remedy = `If so, add ${choices(head, '--value-column', [flag.at])}; if not, --value-column none.`;
      this.ask(row.line, `${problem} ${remedy}`);
    } else if (this.feedback === 'counts') {
      notes.push(`${path} has no column of counts, so each row counts 1. If it has one, name it with --value-column.`);
    } else if (spare.length > 0 && type === undefined) {
      const remedy = spare.some(({ kind }) => kind === 'text')
        ? 'If a column holds event types, name it with --event-column'
        : 'If a column says whether the row was a click, name it with --value-column';
      notes.push(`${path}: every row counts as a click, whatever its other columns say. ${remedy}.`);
    }
  }

  /** Once the file is read, checks the guesses of the user and the item against how many `ids` they gave. */
  checkIds({ user, item }: EventColumns, ids: number[], rows: number): void {
    for (const [place, at] of [user, item].entries()) {
      const doubt = doubtAbout(this.head, this.roles[place], this.profiles[at], this.spare, { ids: ids[place], rows });
      if (doubt) this.ask(this.line, doubt);
    }
  }

  otherIds(noun: 'user' | 'item'): number[] {
    return likelyIds(this.spare, this.roles[noun === 'user' ? 0 : 1]);
  }

  /** Stops at a doubt that values have raised. A history goes on, since one person's rows could raise it. */
  private ask(line: number, question: string): void {
    const error = lineError(this.source.path, line, question);
    if (this.mayGuess) throw error;
    this.source.notes.push(`warning: ${error.message}`);
  }

  private get line(): number {
    return (this.head.header ?? this.head.sample[0]).line;
  }

  private find(role: ColumnRole): number | undefined {
    const isOptional = this.roles.indexOf(role) > 1;
    return isOptional && role.chosen === NO_COLUMN ? undefined : findColumn(this.head, role, this.source.path);
  }

  private take(role: ColumnRole, column: number | undefined): number | undefined {
    if (column === undefined) return undefined;
    const other = this.taken.get(column);
    if (other) {
      const problem = `column ${column + 1} cannot be both the ${other.noun} and the ${role.noun}.`;
      throw lineError(this.source.path, this.line, `${problem} Set both ${other.flag} and ${role.flag}.`);
    }
    this.taken.set(column, role);
    return column;
  }

  private takeId(role: ColumnRole, column: number | undefined): number {
    const found = this.take(role, this.profiles[column ?? -1]?.at);
    if (found !== undefined) return found;
    const item = this.roles[1];
    const itemColumn = role === item ? undefined : this.find(item);
    const likely = likelyIds(this.spare, role).filter((at) => at !== itemColumn);
    const advice = role !== item && itemColumn === undefined ? ` Name the item too, with ${item.flag}.` : '';
    throw missingColumn(this.head, role, this.source.path, advice, likely);
  }

  /** With no header, the user and the item come first, unless the values there are something else. */
  private usualIds(): number[] {
    const [user, item, value] = this.roles;
    const isGuessed = ({ at }: Profile): boolean => this.roles[at].chosen === undefined;
    const hasTime = this.profiles.slice(2).some(({ kind }) => kind === 'date' || kind === 'stamp');
    // An id may have ten digits too, but it repeats.
    const isStamp = ({ kind, distinct, cells }: Profile): boolean =>
      kind === 'stamp' && !hasTime && distinct > cells.length / 2;
    const isOdd = (one: Profile): boolean => ['date', 'clock'].includes(one.kind) || isStamp(one) || holdsTypes(one);
    const isRating = ({ kind }: Profile): boolean => this.feedback === 'ratings' && kind === 'number';
    const odd = this.profiles.slice(0, 2).filter(isGuessed).find(isOdd);
    const ids = this.profiles
      .filter((one, at) => !isOdd(one) && (at < 2 || mayHoldIds(one) || isRating(one)))
      .map(({ at }) => at);
    const needed = this.feedback === 'ratings' ? 3 : 2;
    if (!this.mayGuess || !odd || ids.length < needed) return [0, 1];
    if (odd.kind !== 'stamp' && ids.length === needed && (user.chosen ?? item.chosen) === undefined) return ids;
    const flags = [user, item, value].slice(0, needed).map(({ flag }, at) => `${flag} ${ids[at] + 1}`);
    const columns = this.head.sample[0].cells.slice(0, 20).map((cell, at) => `${at + 1} ${quote(cell)}`);
    const problem = `the file has no header, and column ${odd.at + 1} seems to hold no ids. The columns are ${columns.join(', ')}.`;
    throw lineError(this.source.path, this.line, `${problem} Say which is which, as in ${flags.join(' ')}.`);
  }

  /** The visitor's id, where most rows have no other. */
  private visitorColumn(): number | undefined {
    const user = this.profiles.find(({ words }) => words === 'user id');
    const visitor = this.profiles.find(({ words }) => names.VISITORS.includes(normalName(words)));
    if (!this.mayGuess || this.roles[0].chosen !== undefined) return undefined;
    if (!user || user.isMostlyFilled || !visitor?.isMostlyFilled) return undefined;
    const [chosen, passed] = [visitor, user].map(({ at }) => quote(columnName(this.head, at)));
    this.source.notes.push(
      `${this.source.path}: read ${chosen} as the user, since ${passed} is mostly empty. To choose another column, add --user-column.`,
    );
    return visitor.at;
  }

  private numbers(): number[] {
    return this.spare.filter(({ kind }) => kind === 'number' || kind === 'flag').map(({ at }) => at);
  }

  /** With no header, the value follows the ids. */
  private valueColumn(): number | undefined {
    const { head, feedback } = this;
    if (head.header || feedback === 'clicks') return this.find(this.roles[2]);
    if (!this.mayGuess) return feedback === 'ratings' ? this.profiles[2]?.at : undefined;
    const isValue = (one: Profile): boolean => !['date', 'clock', 'stamp'].includes(one.kind) && !holdsTypes(one);
    const isNumber = ({ at }: Profile): boolean => at >= 2 && this.numbers().includes(at);
    const next = this.spare.find(isNumber) ?? this.spare.find((one) => one.at === 2 && isValue(one));
    if (!next) return undefined;
    const isMoved = next.at > 2 && (feedback === 'counts' || this.numbers().length > 1);
    const isLarge = this.spare.length > 1 && nearlyAll(next.cells, (cell) => Number(cell) >= LEAST_ID);
    if (isLarge || isMoved) {
      const none = feedback === 'counts' ? ' To count the rows, add --value-column none.' : '';
      const remedy = `Add ${choices(head, '--value-column', this.numbers())}.${none}`;
      this.ask(this.line, `the file has no header, and the ${VALUE_NOUNS[feedback]} is unclear. ${remedy}`);
    }
    return next.at;
  }

  private typeColumn(): number | undefined {
    const named = this.find(this.roles[3]);
    if (named !== undefined && !this.taken.has(named)) return named;
    const vague = this.spare.filter(({ words }) => names.VAGUE_TYPE.test(words));
    const likely = vague.find(({ cells }) => cells.some(isKnownType)) ?? this.spare.find(holdsTypes);
    if (this.mayGuess) return likely?.at;
    const { path, notes } = this.source;
    const name = this.head.header?.cells[(vague.at(0) ?? likely)?.at ?? -1];
    if (name === undefined) return undefined;
    const problem = `${quote(name)} may hold types of event. To protect privacy, --history does not guess this from the rows.`;
    const remedy = `If it does, add ${flagWith('--event-column', name)}; if not, --event-column none.`;
    if (vague.length > 0) throw lineError(path, this.line, `${problem} ${remedy}`);
    notes.push(`warning: ${path}: ${problem} Every row was counted. ${remedy}`);
    return undefined;
  }

  /** In a history with no header, only the flags can say what the other columns are. */
  private askAboutSpare(): void {
    const { timeColumn, eventColumn, valueColumn } = this.source.options;
    const unknown = this.spare.find(({ at }) => !timeColumn?.split(',').includes(String(at + 1)));
    const flags = [
      ...(timeColumn === undefined ? ['--time-column'] : []),
      ...(eventColumn === undefined ? ['--event-column'] : []),
      ...(valueColumn === undefined && this.feedback !== 'ratings' ? ['--value-column'] : []),
    ];
    if (unknown === undefined || flags.length === 0) return;
    const problem = `no flag says what column ${unknown.at + 1} is. To protect privacy, --history does not guess this from the rows.`;
    const remedy = `Give a column number, or the word none, to each of ${flags.join(', ')}.`;
    throw lineError(this.source.path, this.line, `${problem} ${remedy}`);
  }
}

/** Titles and reviews hold words such as "play" too, but not in nearly every row, and a refusal is never all of one. */
function holdsTypes({ cells, words, distinct }: Profile): boolean {
  const isShort = (cell: string): boolean => /^[a-z]+([ _-][a-z]+){0,2}$/i.test(cell);
  if (names.NOT_TYPES.test(words) || !nearlyAll(cells, isShort)) return false;
  if (names.VERDICT.test(words) && cells.some(showsNoInterest)) return true;
  return cells.some(isRefusal) || (nearlyAll(cells, isKnownType) && (distinct > 1 || words === ''));
}
