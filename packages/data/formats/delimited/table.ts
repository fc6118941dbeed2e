import { MAX_COLUMNS, MAX_LINE_LENGTH } from '../../limits.js';
import { counted, lineError, quote } from '../../messages.js';
import type { Source } from '../options.js';
import { peek, type Row, SAMPLE_ROWS, type TableReader } from '../table.js';
import { detectLayout, type Layout } from './layout.js';
import { RowSplitter, SPACE } from './row-splitter.js';

const MAX_SAMPLE_CHUNKS = 16;
const MAX_SAMPLE_LINES = 10_000;

export async function readDelimited(text: AsyncIterable<string>, reader: TableReader, source: Source): Promise<void> {
  const { head, whole } = await peek(
    splitLines(text, source.path),
    (batches) =>
      batches.length >= MAX_SAMPLE_CHUNKS ||
      batches.flat().length >= MAX_SAMPLE_LINES ||
      batches.flat().filter(Boolean).length >= SAMPLE_ROWS,
  );
  let written = 0;
  const firstLines = head.flat().filter((line) => (written += Number(line !== '')) <= SAMPLE_ROWS);
  const layout = detectLayout(firstLines, reader, source);
  const { header, sample, width } = layout;
  if (sample.length === 0) return refuseLateRows(whole, firstLines.length, source.path);
  const tableLine = (header ?? sample[0]).line;
  if (width > MAX_COLUMNS) {
    throw lineError(
      source.path,
      tableLine,
      `${width} columns are more than the limit of ${MAX_COLUMNS}. Remove some columns.`,
    );
  }
  const title = firstLines.slice(0, tableLine - 1).find((line) => /[\p{L}\d]/u.test(line) && !/^"?sep=/i.test(line));
  if (title) source.notes.push(`${source.path}: the table starts at line ${tableLine}, below ${quote(title)}.`);

  if (header && reader.recognise(header.cells) === 0) {
    source.notes.push(`${source.path}: read line ${tableLine}, ${quote(firstLines[tableLine - 1])}, as the header.`);
  }

  const handle = reader.begin({ header, sample, isJson: false });
  const { isHistory } = source.options;
  const splitter = new RowSplitter(layout.delimiter, source.path, isHistory ? width : undefined);
  // The sample passes over lines with broken quoting, and so over any rows that they run into.
  const belowHeader = header ? header.line + header.cells.join('').split('\n').length : 1;
  const firstLine = isHistory ? belowHeader : sample[0].line;
  let line = 1;
  for await (const lines of whole) {
    const skipped = Math.max(0, firstLine - line);
    for (const row of splitter.split(lines.slice(skipped), line + skipped)) {
      if (isData(row, layout, source.path)) handle(row.cells, row.line);
    }
    line += lines.length;
  }
  splitter.finish();
}

/** A file with no data near its top is empty, unless something follows. */
async function refuseLateRows(batches: AsyncIterable<string[]>, linesSeen: number, path: string): Promise<void> {
  let before = 0;
  for await (const lines of batches) {
    const late = lines.findIndex((text, at) => text !== '' && before + at >= linesSeen && /[^\s,;|]/.test(text));
    if (late >= 0)
      throw lineError(path, before + late + 1, 'the data starts too far down. Remove the blank rows above.');
    before += lines.length;
  }
}

async function* splitLines(text: AsyncIterable<string>, path: string): AsyncGenerator<string[]> {
  let unfinished = '';
  let line = 1;
  for await (const chunk of text) {
    const lines = chunk.split('\n');
    lines[0] = unfinished + lines[0];
    // Chunks are far shorter than the limit, so only a line that began in an earlier one can pass it.
    if (lines[0].length > MAX_LINE_LENGTH) {
      const limit = counted(MAX_LINE_LENGTH, 'character');
      throw lineError(path, line, `${quote(lines[0])} is longer than the limit of ${limit}. Put one row on each line.`);
    }
    unfinished = lines.pop() ?? '';
    line += lines.length;
    if (lines.length > 0) yield lines;
  }
}

/** False for blank rows, comments and the header again, as in files joined end to end. Throws if cells have shifted. */
function isData({ cells, line }: Row, { header, width, delimiter }: Layout, path: string): boolean {
  if (cells[0] === '' && cells.every((cell) => cell === '')) return false;
  if (header && cells[0] === header.cells[0] && header.cells.every((name, at) => name === cells[at])) return false;
  if (cells.length === width) return true;
  if (cells[0].startsWith('#') && (cells.length === 1 || delimiter === SPACE)) return false;
  // Under a header, spreadsheets leave out empty cells at the end of a row, or add some.
  const isPadded = cells.length > width && cells.slice(width).every((cell) => cell === '');
  if (isPadded || (cells.length < width && header && delimiter !== SPACE)) return true;
  throw lineError(
    path,
    line,
    `${quote(cells.join(delimiter))} has ${counted(cells.length, 'cell')} where the table has ${width}. ` +
      'Complete the row, put quotation marks around a cell that holds the delimiter, or set --delimiter.',
  );
}
