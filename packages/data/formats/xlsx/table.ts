import { InputError } from '@hushrec/shared/errors';
import { counted, listed, quote } from '../../messages.js';
import { bomb, howToChoose, type Opening } from '../container.js';
import { findHistoryStart, historyHeader } from '../history-header.js';
import type { Source } from '../options.js';
import { findTableStart } from '../table-start.js';
import { peekSample, type Row, type TableReader } from '../table.js';
import type { ZipEntry } from '../zip.js';
import { sheetRows } from './sheet.js';
import { openWorkbook, type Sheet, type Workbook } from './workbook.js';

/** A stored number never has a comma, so this is text that was typed as a number. */
const DECIMAL_COMMA = /^-?[\d.]+,\d\d?$/;

/** Streams one sheet of an xlsx workbook through `reader`. */
export async function readWorkbook(
  entries: ZipEntry[],
  main: ZipEntry,
  reader: TableReader,
  opening: Opening,
): Promise<void> {
  const { source } = opening;
  // Many small parts can make a bomb too.
  if (entries.reduce((sum, { size }) => sum + size, 0) > opening.allowance) throw bomb(source.path, 'save it as CSV');
  const workbook = await openWorkbook(entries, main, source.path);
  const sheet = await chooseSheet(workbook, reader, opening);
  await sheet?.entry.withBytes((chunks) => readSheet(sheetRows(chunks, workbook, source), reader, source));
}

/** The sheet that the path names, or the only one that can be the table. Any other with data gets a note. */
async function chooseSheet(workbook: Workbook, reader: TableReader, opening: Opening): Promise<Sheet | undefined> {
  const { source, part } = opening;
  const { sheets } = workbook;
  const names = (some: Sheet[]): string => listed(some.map(({ name }) => name));
  if (part !== undefined) {
    const named = sheets.find(({ name }) => name.toLowerCase() === part.toLowerCase());
    if (named || sheets.length === 0) return named;
    const remedy = howToChoose(opening, sheets[0].name);
    throw new InputError(`${source.path} does not match any sheet. The workbook has ${names(sheets)}. ${remedy}`);
  }
  if (sheets.length === 1) return sheets[0];

  const used: (Sheet & { hasKnownHeader: boolean })[] = [];
  for (const sheet of sheets) {
    const { first } = await sheet.entry.withBytes((chunks) =>
      top(sheetRows(chunks, workbook, { ...source, notes: [] })),
    );
    if (first.length === 0) continue;
    const header = source.options.isHistory
      ? historyHeader({ rows: first }, reader)
      : findTableStart(first, false, reader).header;
    used.push({ ...sheet, hasKnownHeader: header !== undefined && reader.recognise(header.cells) > 1 });
  }
  if (used.length < 2) return used.at(0);
  const shown = used.filter(({ isHidden }) => !isHidden);
  const known = used.filter(({ hasKnownHeader }) => hasKnownHeader);
  const likeliest = source.options.isHistory ? [known] : [known.filter(({ isHidden }) => !isHidden), known, shown];
  const chosen = likeliest.find(({ length }) => length > 0) ?? used;
  const remedy = (example: Sheet): string => howToChoose(opening, example.name);
  if (chosen.length > 1) {
    const problem = `has ${counted(used.length, 'sheet')} with data: ${names(used)}.`;
    throw new InputError(
      `${source.path} ${problem} ${remedy(chosen[0])} To read several, put their rows on one sheet.`,
    );
  }
  const others = used.filter((sheet) => sheet !== chosen[0]);
  source.notes.push(
    `${source.path}: read the sheet ${quote(chosen[0].name)}, and not ${names(others)}. ${remedy(others[0])}`,
  );
  return chosen[0];
}

/** The first rows, padded to one width as a CSV export would be, beside all the rows. */
async function top(batches: AsyncIterable<Row[]>): Promise<{ first: Row[]; whole: AsyncIterable<Row[]> }> {
  const { sample: first, whole } = await peekSample(batches);
  const width = Math.max(0, ...first.map(({ cells }) => cells.length));
  for (const { cells } of first) while (cells.length < width) cells.push('');
  return { first, whole };
}

async function readSheet(batches: AsyncIterable<Row[]>, reader: TableReader, source: Source): Promise<void> {
  const { path, notes, options } = source;
  const { first, whole } = await top(batches);
  if (first.length === 0) return;
  const { header, sample } = options.isHistory
    ? findHistoryStart([{ rows: first }], reader, source)
    : findTableStart(first, false, reader);
  if (sample.length === 0) return;
  const start = header ?? sample[0];
  const shown = ({ cells }: Row): string => quote(cells.filter(Boolean).join(', '));
  if (first[0].line < start.line)
    notes.push(`${path}: the table starts at line ${start.line}, below ${shown(first[0])}.`);
  if (header && reader.recognise(header.cells) === 0) {
    notes.push(`${path}: read line ${header.line}, ${shown(header)}, as the header.`);
  }

  // Stored numbers have a decimal point, as in JSON. In a history, each cell has to show its own mark.
  const isJson = !options.isHistory && !sample.some(({ cells }) => cells.some((cell) => DECIMAL_COMMA.test(cell)));
  const handle = reader.begin({ header, sample, isJson });
  const firstLine = sample[0].line;
  for await (const rows of whole) {
    for (const { cells, line } of rows) {
      // Tables pasted one below another repeat their header.
      const isHeader = header?.cells.every((name, at) => name === (cells[at] ?? ''));
      if (line >= firstLine && !isHeader) handle(cells, line);
    }
  }
}
