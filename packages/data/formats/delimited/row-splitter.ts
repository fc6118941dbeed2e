import { parse } from 'csv-parse/sync';
import { MAX_LINE_LENGTH } from '../../limits.js';
import { counted, lineError, quote } from '../../messages.js';
import type { Row } from '../table.js';

/** As a delimiter, stands for any run of spaces and tabs. */
export const SPACE = ' ';

// Exports with these delimiters quote properly. With the others a quotation mark is often just part of a title.
const STRICTLY_QUOTED = [',', ';', SPACE];

type Quoting = 'none' | 'closed' | 'open' | 'stray';

/** Only a quotation mark at the start of a cell opens one: `12" single` is plain text. */
function scanQuotes(text: string, delimiter: string): Quoting {
  let quoting: Quoting = 'none';
  for (let at = 0; ; at += delimiter.length) {
    while (text[at] === ' ') at++;
    if (text[at] !== '"') {
      at = text.indexOf(delimiter, at);
      if (at < 0) return quoting;
      continue;
    }
    let close = text.indexOf('"', at + 1);
    while (close >= 0 && text[close + 1] === '"') close = text.indexOf('"', close + 2);
    if (close < 0) return 'open';
    at = text.indexOf(delimiter, close + 1);
    if (/[^ \t]/.test(text.slice(close + 1, at < 0 ? undefined : at))) {
      const isProse = quoting === 'none' && !text.startsWith('"') && !STRICTLY_QUOTED.includes(delimiter);
      return isProse ? 'none' : 'stray';
    }
    if (at < 0) return 'closed';
    quoting = 'closed';
  }
}

/** MySQL and PHP write a mark inside a cell as `\"`. A line is rewritten only if it is faulty as CSV and sound after. */
function withDoubledQuotes(line: string, delimiter: string): string {
  if (!line.includes('\\"') || scanQuotes(line, delimiter) !== 'stray') return line;
  const doubled = line.replace(/\\["\\]/g, (escape) => (escape === '\\"' ? '""' : '\\'));
  return scanQuotes(doubled, delimiter) === 'closed' ? doubled : line;
}

/** Splits lines into rows. csv-parse takes those with quoted cells; the rest go several times faster without it. */
export class RowSplitter {
  private open: { line: number; text: string } | undefined;

  constructor(
    private readonly delimiter: string,
    private readonly path: string,
    /** If given, a quoted cell may not run over a line that has this many cells. */
    private readonly rowWidth?: number,
  ) {}

  /** Takes consecutive lines. A quoted cell may run on into the next call. */
  split(lines: string[], firstLine: number): Row[] {
    const rows: Row[] = [];
    const quoted: { row: Row; text: string }[] = [];
    for (let index = 0; index < lines.length; index++) {
      let text = this.open ? lines[index] : withDoubledQuotes(lines[index], this.delimiter);
      let line = firstLine + index;
      const quoting = this.open || text.includes('"') ? this.quotingOf(text, line) : 'none';
      if (quoting === 'none') {
        if (text !== '') rows.push({ line, cells: splitPlain(text, this.delimiter) });
        continue;
      }
      if (this.open) this.refuseRowInCell(text, line, this.open.line);
      if (this.open) [line, text] = [this.open.line, `${this.open.text}\n${text}`];
      this.open = quoting === 'open' ? { line, text } : undefined;
      if (text.length > MAX_LINE_LENGTH) this.finish(` within the limit of ${counted(MAX_LINE_LENGTH, 'character')}`);
      if (this.open) continue;
      const row = { line, cells: [] };
      rows.push(row);
      quoted.push({ row, text });
    }
    const texts = quoted.map(({ text }) => text);
    splitQuoted(texts, this.delimiter).forEach((cells, index) => (quoted[index].row.cells = cells));
    return rows;
  }

  finish(where = ''): void {
    if (!this.open) return;
    const problem = `the quotation mark in ${quote(this.open.text)} is never closed${where}. Close or remove it.`;
    throw lineError(this.path, this.open.line, problem);
  }

  /** Where an export does not escape quotation marks, one person's text can enclose other people's rows. */
  private refuseRowInCell(text: string, line: number, openedAt: number): void {
    const isProse = text.includes(`${this.delimiter} `) || this.delimiter === SPACE;
    if (this.rowWidth === undefined || isProse || text.split(this.delimiter).length !== this.rowWidth) return;
    const problem = `${quote(text)} looks like a row, but is inside a quoted cell that starts on line ${openedAt}.`;
    throw lineError(
      this.path,
      line,
      `${problem} Close that cell's quotation mark, or export the file without that column.`,
    );
  }

  private quotingOf(text: string, line: number): Exclude<Quoting, 'stray'> {
    const quoting = scanQuotes(this.open ? `"${text}` : text, this.delimiter);
    if (quoting !== 'stray') return quoting;
    const problem = `a quoted cell in ${quote(this.open?.text ?? text)} goes on after its closing quotation mark.`;
    throw lineError(
      this.path,
      this.open?.line ?? line,
      `${problem} To put a quotation mark inside a cell, write it twice ("").`,
    );
  }
}

function splitPlain(text: string, delimiter: string): string[] {
  if (delimiter === SPACE) return text.trim().split(/\s+/);
  // Most rows have three cells, and an array grown from nothing is given room for seventeen.
  const cells = ['', '', ''];
  let count = 0;
  let from = 0;
  for (let to = text.indexOf(delimiter); to >= 0; to = text.indexOf(delimiter, from)) {
    cells[count++] = trimmedSlice(text, from, to);
    from = to + delimiter.length;
  }
  cells[count++] = trimmedSlice(text, from, text.length);
  while (cells.length > count) cells.pop();
  return cells;
}

function trimmedSlice(text: string, from: number, to: number): string {
  const cell = text.slice(from, to);
  return from < to && isVisibleAscii(text.charCodeAt(from)) && isVisibleAscii(text.charCodeAt(to - 1))
    ? cell
    : cell.trim();
}

function isVisibleAscii(code: number): boolean {
  return code > 0x20 && code < 0x7f;
}

function splitQuoted(records: string[], delimiter: string): string[][] {
  if (records.length === 0) return [];
  const bySpaces = delimiter === SPACE;
  const tidied = bySpaces
    ? records.map((record) => record.trim().replace(/("[^"]*")|[ \t]+/g, (_, cell?: string) => cell ?? SPACE))
    : records;
  const parsed = parse(tidied.join('\n'), {
    delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    trim: !bySpaces,
  });
  return parsed.map((cells) => cells.map((cell) => cell.trim()));
}
