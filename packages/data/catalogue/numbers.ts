import { ambiguity, evidentMark, readings } from '../formats/numbers.js';
import type { SetAside } from '../formats/set-aside.js';
import type { Row } from '../formats/table.js';
import { lineError, listed, quote } from '../messages.js';
import { isBlank } from './names.js';
import { isSaleOn, writtenPrice } from './prices.js';
import type { Columns, FieldReader, Sheet } from './sheet.js';

/** Reads an item's numbers, and the price that holds now. */
export function numberReader(sheet: Sheet, columns: Columns, setAside: SetAside): FieldReader {
  const { names, rows, notes, path } = sheet;
  const measures = columns.numbers.map((column) => ({
    key: columns.labels[column].replace(/^year$/i, 'year'),
    read: columnReader(sheet, column, 'number', setAside),
  }));
  const [regular, sale] = [columns.price, columns.salePrice].map((found) =>
    found.map((column) => columnReader(sheet, column, 'price', setAside)).at(0),
  );
  const now = Date.now() / 1000;
  const isOn = ({ cells }: Row): boolean => columns.salePeriod.every((at) => isSaleOn(names[at], cells[at] ?? '', now));
  // Feeds write a sale price of 0 for none.
  measures.push({ key: 'price', read: (row) => (isOn(row) && sale?.(row)) || regular?.(row) });

  const currencies = new Set(regular && rows.map(({ cells }) => writtenPrice(cells[columns.price[0]] ?? '')?.currency));
  const named = [...currencies].flatMap((currency) => currency || []);
  if (named.length > 1) notes.push(`${path}: the prices are in ${listed(named, 5)}, and are not converted.`);
  return (item, row) => {
    for (const { key, read } of measures) {
      const value = read(row);
      if (value !== undefined) item.numbers = { ...item.numbers, [key]: value };
    }
  };
}

function columnReader(
  { names, rows, path, isJson, options: { decimal } }: Sheet,
  column: number,
  kind: 'number' | 'price',
  setAside: SetAside,
): (row: Row) => number | undefined {
  const name = quote(names[column]);
  const amountIn = (text = ''): string => (kind === 'price' ? (writtenPrice(text)?.amount ?? '') : text);
  const mark =
    decimal ?? evidentMark(rows.map(({ cells }) => amountIn(cells[column]))) ?? (isJson ? 'point' : undefined);
  return ({ cells: { [column]: text }, line }) => {
    if (isBlank(text)) return undefined;
    const refuse = (problem: string): Error => lineError(path, line, `${quote(text)} in the column ${name} ${problem}`);
    const possible = readings(amountIn(text), mark);
    if (possible.length > 1) throw refuse(ambiguity(possible));
    // A sound number that the flag contradicts puts the whole column in doubt.
    if (possible.length === 0 && decimal && readings(amountIn(text)).length > 0)
      throw refuse(`is not a number with --decimal ${decimal}. Leave out the flag.`);
    if (possible.length === 0) setAside.add(`${name} is not a ${kind}`, line, text);
    return possible.at(0);
  };
}
