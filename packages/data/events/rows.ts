import type { Feedback, Scale } from '@hushrec/shared/parameters';
import { columnName } from '../formats/columns.js';
import type { IdIndex } from '../formats/ids.js';
import type { ReadOptions } from '../formats/options.js';
import { isMissing } from '../formats/profile.js';
import { SetAside, type SetAsideReason } from '../formats/set-aside.js';
import type { TableHead } from '../formats/table.js';
import { counted, quote } from '../messages.js';
import type { EventColumns } from './columns.js';
import type { EventLog } from './log.js';
import { orderLines } from './order-lines.js';
import type { TimeColumn } from './time-column.js';
import { type EventType, EventTypes, isRatingType, showsNoInterest } from './types.js';
import { MISSING, UNRATED, VALUE_NOUNS, valueParser } from './values.js';

export type EventOptions = ReadOptions & {
  feedback: Feedback;
  scale?: Scale;
  /** Chooses between "501" and "501.0" for an item. Without it, the file's first spelling stands. */
  spellItem?: (id: string) => string;
};

const NEGATIVE = /^[-\u2212(][\d.,]*[1-9]|^\d+-$/;

/** Turns each row of one file into an event of the log, or sets it aside. */
export class EventRows {
  readonly leftOut: LeftOut;
  readonly types?: EventTypes;
  /** Rows that became events, and those of them with a negative count. */
  events = 0;
  returns = 0;
  /** The first id that was taken for another spelling of a known one. */
  respelled?: string;
  private readonly parseValue: (text: string, line: number) => number;
  private readonly isCancelled?: (cells: string[], line: number) => boolean;

  constructor(
    private readonly path: string,
    readonly head: TableHead,
    readonly columns: EventColumns,
    private readonly options: EventOptions,
    private readonly log: EventLog,
    private readonly times?: TimeColumn,
  ) {
    const { feedback, scale, unrated, isHistory } = options;
    const sampleOf = (column = -1): string[] => head.sample.map(({ cells }) => cells[column] ?? '');
    const decimal = options.decimal ?? (head.isJson ? 'point' : undefined);
    this.leftOut = new LeftOut(path, options.strict);
    this.parseValue = valueParser(
      { feedback, scale, decimal, unrated },
      isHistory ? [] : sampleOf(columns.value),
      path,
    );
    this.isCancelled = orderLines(head, [columns.user, times?.columns[0] ?? columns.user], { path, isHistory });
    if (columns.type === undefined) return;
    // A column that all types share holds a rating for one, and a price or a duration for the next.
    const isShared = /value$/i.test(head.header?.cells[columns.value ?? -1] ?? '');
    const isRating =
      isShared && (isHistory || sampleOf(columns.type).some(isRatingType)) ? isRatingType : (): boolean => true;
    this.types = new EventTypes(options.events, feedback === 'ratings' ? isRating : (type) => !showsNoInterest(type));
  }

  add(cells: string[], line: number): void {
    const { columns, log, leftOut, options } = this;
    if (this.isCancelled?.(cells, line)) return leftOut.expected.add('the order was cancelled or refunded', line);
    const type = this.types?.of(cells[columns.type ?? -1] ?? '');
    if (type?.weight === 0 && !this.isNettedReturn(cells)) return this.skipType(type, line);

    const [userId, written] = [cells[columns.user] ?? '', cells[columns.item] ?? ''];
    const itemId = options.spellItem?.(written) ?? written;
    let [user, item] = [log.userIndex.find(userId), log.itemIndex.find(itemId)];
    const fault = user < 0 || item < 0 || options.isHistory ? idFault(userId, itemId, cells) : undefined;
    if (fault) return leftOut.faulty.add(fault[0], line, fault[1]);

    const text = columns.value === undefined ? '' : (cells[columns.value] ?? '');
    let value = columns.value === undefined ? 1 : this.parseValue(text, line);
    // In a log of several types, only orders have a quantity.
    if (value === MISSING && type && options.feedback === 'counts') value = 1;
    if (value === MISSING) return leftOut.faulty.add(`the ${VALUE_NOUNS[options.feedback]} is missing`, line, text);
    if (value === UNRATED) return leftOut.ruledOut.add('the value is one of --unrated', line, text);
    if (columns.quantity !== undefined && NEGATIVE.test(cells[columns.quantity] ?? '')) {
      return leftOut.expected.add('a negative quantity marks a return', line, cells[columns.quantity]);
    }
    if (columns.refusal !== undefined && /^(1(\.0)?|true|t|yes|y)$/i.test(cells[columns.refusal] ?? '')) {
      return leftOut.expected.add(`${quote(columnName(this.head, columns.refusal))} marks negative feedback`, line);
    }
    if (this.times?.lacksTime(cells)) return leftOut.faulty.add('the time is missing', line);

    if (user < 0) user = this.enter(log.userIndex, userId, line);
    if (item < 0 && options.spellItem) item = log.itemIndex.positionOf(itemId, this.path, line);
    if (item < 0) item = this.enter(log.itemIndex, itemId, line);
    if (options.feedback !== 'ratings') {
      // Passing over an item does not undo an earlier click on it. Its user and item are real all the same.
      const reason = options.feedback === 'counts' ? 'the count is 0' : 'the item was not clicked';
      if (value === 0) return leftOut.expected.add(reason, line, text);
      if (value < 0) this.returns++;
      value *= type?.weight || 1;
    }
    if (type && type.weight > 0) type.rows++;
    this.events++;
    const row = log.add(user, item, value);
    this.times?.add(row, cells, line);
  }

  /** A negative count is netted whatever its type is called, unless --events has the say. */
  private isNettedReturn(cells: string[]): boolean {
    const { feedback, events } = this.options;
    return feedback === 'counts' && !events && NEGATIVE.test(cells[this.columns.value ?? -1] ?? '');
  }

  private skipType({ isListed, reason }: EventType, line: number): void {
    const { expected, ruledOut, faulty } = this.leftOut;
    (isListed ? expected : this.options.events ? ruledOut : faulty).add(reason, line);
  }

  private enter(index: IdIndex, id: string, line: number): number {
    const respelled = index.findOtherSpelling(id);
    if (respelled < 0) return index.positionOf(id, this.path, line);
    this.respelled ??= id;
    return respelled;
  }
}

/** Taken for an id, each would make one person of many. */
const ANONYMOUS = /^(\(?(guest|anonymous|unknown)\)?|not set|0{8}(-0{4}){3}-0{12})$/i;
const TOTALS = /^(\S+ )?(sub-?)?(totals?|sum|summe|gesamt)( general)?:?$/i;

/** Why a row with these ids is no event, and the cell that shows it. */
function idFault(user: string, item: string, cells: string[]): [reason: string, cell?: string] | undefined {
  const [noUser, noItem] = [isMissing(user) || ANONYMOUS.test(user), isMissing(item)];
  // "Total" alone may be a product or a nickname.
  if (!noUser && !noItem && !(TOTALS.test(user) && TOTALS.test(item))) return undefined;
  const first = cells.find((cell) => cell !== '') ?? '';
  if (TOTALS.test(first) && (noItem || TOTALS.test(item))) return ['the line holds totals', first];
  return noUser ? ['the user id is missing', user] : ['the item id is missing', item];
}

/** The rows of an event file that are not events, kept apart by what they say of the file. */
class LeftOut {
  /** Rows that should have been events. If they are most of the file, it is being read wrongly. */
  readonly faulty: SetAside;
  /** Rows that a flag rules out. They may be most of a sound file, as unrated books are. */
  readonly ruledOut: SetAside;
  /** Rows that say themselves that nothing happened, or whose type was given the weight 0. Even --strict allows them. */
  readonly expected: SetAside;

  constructor(
    private readonly path: string,
    strict = false,
  ) {
    this.faulty = new SetAside(path, strict);
    this.ruledOut = new SetAside(path, strict);
    this.expected = new SetAside(path, false);
  }

  get count(): number {
    return this.faulty.count + this.ruledOut.count + this.expected.count;
  }

  reasons(): SetAsideReason[] {
    return [this.faulty, this.ruledOut, this.expected].flatMap((kind) => kind.reasons());
  }

  notes(): string[] {
    return [this.faulty, this.ruledOut, this.expected].flatMap((kind) => kind.notes());
  }

  /** What is wrong, if no row was an event or fewer were than were faulty. */
  problem(events: number, remedyFor: (reason: string) => string): string | undefined {
    if (events > 0 && events >= this.faulty.count) return undefined;
    const [main] = (events > 0 ? this.faulty.reasons() : this.reasons()).sort((a, b) => b.count - a.count);
    if (!main) return undefined;
    const share = `${this.count.toLocaleString('en-US')} of its ${counted(this.count + events, 'row')}`;
    return `${this.path}: most rows are not events. ${share} would be set aside. For ${main.count.toLocaleString('en-US')} of them, ${main.reason}, first on line ${main.firstLine}. ${remedyFor(main.reason)}`;
  }
}
