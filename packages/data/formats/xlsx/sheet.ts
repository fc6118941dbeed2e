import { MAX_COLUMNS } from '../../limits.js';
import { counted, lineError } from '../../messages.js';
import { tooLarge } from '../container.js';
import type { Source } from '../options.js';
import type { Row } from '../table.js';
import { storedNumberText } from './number-formats.js';
import type { Workbook } from './workbook.js';
import { type Attributes, parseXml } from './xml.js';

const LETTERS = 26;
const BEFORE_A = 64;

/** A sheet's rows that hold anything, in batches, numbered as the spreadsheet shows them. */
export async function* sheetRows(
  chunks: AsyncIterable<Buffer>,
  workbook: Workbook,
  source: Source,
): AsyncGenerator<Row[]> {
  const batch: Row[] = [];
  let cells: string[] = [];
  let cell: Attributes = {};
  let [line, column, characters] = [0, -1, 0];
  let isFormula = false;
  const uncomputed = { cells: 0, firstLine: 0 };

  function open(name: string, attributes: Attributes): void {
    // A row or a cell that gives no position follows the one before.
    if (name === 'c') {
      [cell, isFormula] = [attributes, false];
      column = attributes.r ? columnOf(attributes.r) : column + 1;
    } else if (name === 'row') {
      [cells, column] = [[], -1];
      line = Number(attributes.r) || line + 1;
    } else if (name === 'f') isFormula = true;
  }

  function close(name: string): void {
    if (name === 'row' && cells.length > 0) batch.push({ line, cells });
  }

  function value(stored: string): void {
    if (isFormula && stored === '' && cell.t !== 'str' && uncomputed.cells++ === 0) uncomputed.firstLine = line;
    const text = stored === '' ? '' : cellText(stored, cell, workbook, source);
    if (text === '') return;
    if (column >= MAX_COLUMNS) {
      throw lineError(
        source.path,
        line,
        `the row exceeds the limit of ${counted(MAX_COLUMNS, 'column')}. Remove some columns.`,
      );
    }
    // One long shared string can fill any number of cells, and one far cell makes a wide row.
    characters += text.length + Math.max(0, column - cells.length);
    if (characters > source.maxBytes) throw tooLarge(source);
    while (cells.length < column) cells.push('');
    cells[column] = text;
  }

  for await (const _ of parseXml(chunks, { open, close, value }, source.path)) {
    if (batch.length > 0) yield batch.splice(0);
  }
  if (uncomputed.cells === 0) return;
  source.notes.push(
    `${source.path}: read ${counted(uncomputed.cells, 'formula')} with no saved value as empty, first on line ` +
      `${uncomputed.firstLine}. Open the workbook in a spreadsheet and save it to fill them in.`,
  );
}

function cellText(stored: string, { t = 'n', s = '0' }: Attributes, workbook: Workbook, { options }: Source): string {
  if (t === 'n')
    return storedNumberText(stored, workbook.styles[Number(s)] ?? 'plain', workbook.epochDay, options.decimal);
  if (t === 'b') return String(stored === '1' || stored === 'true');
  // #N/A and its kin are a sheet's nulls.
  if (t === 'e') return '';
  const text: string | undefined = t === 's' ? workbook.strings[Number(stored)] : stored;
  if (text === undefined) throw new Error('a cell names a string that is missing');
  return text;
}

/** From 0, for a reference such as "AB12". */
function columnOf(reference: string): number {
  let number = 0;
  for (let at = 0; reference.charCodeAt(at) > BEFORE_A; at++) {
    number = number * LETTERS + reference.toUpperCase().charCodeAt(at) - BEFORE_A;
  }
  if (number === 0) throw new Error('a cell has no column');
  return number - 1;
}
