import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { ambiguity, type DecimalMark, evidentMark, readings } from '../formats/numbers.js';
import type { SetAside } from '../formats/set-aside.js';
import type { Row } from '../formats/table.js';
import { lineError, quote } from '../messages.js';
import type { CatalogueColumns } from './columns.js';
import { isBlank } from './names.js';
import { isSaleOn, writtenPrice } from './prices.js';

interface NumberSource {
  rows: Row[];
  columns: CatalogueColumns;
  /** The mark that the user named. */
  decimal?: DecimalMark;
  isJson: boolean;
  setAside: SetAside;
}

/** Gives each row's item its numbers and its price. Returns notes on what may surprise. */
export function addNumbers(items: CatalogueItem[], source: NumberSource): string[] {
  const { rows, columns, setAside } = source;
  const put = (key: string, values: (number | undefined)[]): void =>
    values.forEach((value, at) => {
      if (value !== undefined) items[at].numbers = { ...items[at].numbers, [key]: value };
    });
  for (const { column, name } of columns.numbers) {
    put(name.toLowerCase() === 'year' ? 'year' : name, readColumn(column, 'number', source));
  }
  if (!columns.price) return [];

  const { regular, sale, period } = columns.price;
  const sales = sale === undefined ? [] : readColumn(sale, 'price', source);
  const now = Date.now();
  const isOn = ({ cells }: Row): boolean =>
    period.every((column) => isSaleOn(columns.names[column], cells[column] ?? '', now));
  // Feeds write a sale price of 0 for none.
  const prices = readColumn(regular, 'price', source).map((price, at) =>
    sales[at] && isOn(rows[at]) ? sales[at] : price,
  );
  put('price', prices);

  const currencies = new Set(rows.map(({ cells }) => writtenPrice(cells[regular] ?? '')?.currency ?? ''));
  currencies.delete('');
  if (currencies.size < 2) return [];
  return [
    `${setAside.file}: the prices are in ${[...currencies].slice(0, 5).map(quote).join(', ')}, and are not converted.`,
  ];
}

function readColumn(column: number, kind: 'number' | 'price', source: NumberSource): (number | undefined)[] {
  const { rows, columns, decimal, isJson, setAside } = source;
  const name = quote(columns.names[column]);
  const texts = rows.map(({ cells }) => (isBlank(cells[column]) ? '' : cells[column]));
  const amounts = kind === 'price' ? texts.map((text) => writtenPrice(text)?.amount ?? '') : texts;
  const mark = decimal ?? evidentMark(amounts) ?? (isJson ? 'point' : undefined);
  return amounts.map((amount, at) => {
    if (texts[at] === '') return undefined;
    const refuse = (problem: string): Error =>
      lineError(setAside.file, rows[at].line, `${quote(texts[at])} in the column ${name} ${problem}`);
    const possible = readings(amount, mark);
    if (possible.length > 1) throw refuse(ambiguity(possible));
    if (possible.length === 1) return possible[0];
    // A sound number that the flag contradicts puts the whole column in doubt.
    if (decimal && readings(amount).length > 0)
      throw refuse(`is not a number with --decimal ${decimal}. Leave out the flag.`);
    setAside.add(`${name} is not a ${kind}`, rows[at].line, texts[at]);
    return undefined;
  });
}
