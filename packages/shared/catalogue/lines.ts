import { canonicalText } from '../encoding/bytes.js';

// A catalogue is ASCII text in columns, with one line for each item. A device reads a line when it needs it, so the
// time to open a catalogue hardly depends on how much the items say. docs/internals/protocol.md has the format.

/** Whole numbers are in base 32. A number's last digit has another range of characters than the digits before it. */
const [EARLIER_DIGIT, LAST_DIGIT] = [40, 93];

/** No detail within its limits takes this many characters, even if each of its own is escaped. */
const LONGEST_LINE = 40_000;

/** A line is the JSON of its value without the outer marks, so that an absent value is an empty line. */
export function lineOf(value?: unknown): string {
  return value === undefined ? '' : canonicalText(value).slice(1, -1);
}

/** Undefined for a line that is empty, too long or malformed. */
export function valueIn(line: string, marks: '""' | '[]' | '{}'): unknown {
  try {
    return line && line.length < LONGEST_LINE ? JSON.parse(marks[0] + line + marks[1]) : undefined;
  } catch {
    return undefined;
  }
}

export function textIn(line: string): string {
  return line.includes('\\') ? ((valueIn(line, '""') as string | undefined) ?? '') : line;
}

export function lineOfIntegers(integers: number[]): string {
  const digits = (value: number, zero: number): string =>
    (value > 31 ? digits(value >> 5, EARLIER_DIGIT) : '') + String.fromCharCode(zero + (value & 31));
  return integers.map((value) => digits(value, LAST_DIGIT)).join('');
}

/** Writes the line's integers into `into` from `start` on, each cut off at `highest`, and gives where they end. */
export function readIntegers(line: string, highest: number, into: Int32Array, start = 0): number {
  let end = start;
  for (let i = 0, value = 0; i < line.length; i++) {
    const code = line.charCodeAt(i);
    value = ((value << 5) | ((code - (code < LAST_DIGIT ? EARLIER_DIGIT : LAST_DIGIT)) & 31)) >>> 0;
    if (code < LAST_DIGIT) continue;
    into[end++] = Math.min(value, highest);
    value = 0;
  }
  return end;
}

/** One column of a snapshot. Each of its lines ends in a line feed. */
export class Column {
  private starts?: Int32Array;
  private indexes?: Map<string, number>;

  constructor(
    readonly text: string,
    readonly length: number,
  ) {}

  line(index: number): string {
    const starts = (this.starts ??= this.findLines());
    return index < this.length ? this.text.slice(starts[index], starts[index + 1] - 1) : '';
  }

  /** For a column of distinct texts. */
  indexOf(text: string): number | undefined {
    if (!this.indexes) {
      this.indexes = new Map();
      for (let index = 0; index < this.length; index++) this.indexes.set(textIn(this.line(index)), index);
    }
    return this.indexes.get(text);
  }

  private findLines(): Int32Array {
    const { text, length } = this;
    const starts = new Int32Array(length + 1);
    for (let i = 0; i < length; i++) starts[i + 1] = text.indexOf('\n', starts[i]) + 1 || text.length + 1;
    return starts;
  }
}
