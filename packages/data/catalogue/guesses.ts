import { wordsOfName } from '@hushrec/shared/catalogue';
import { columnName } from '../formats/columns.js';
import { type ItemRole, roleFlag } from '../formats/options.js';
import type { Row } from '../formats/table.js';
import { quote } from '../messages.js';
import { isDate } from './meaning.js';
import { columnsWorded, nonFeatureKind, PRICE_WORD, PRIVATE_WORD } from './names.js';
import { isPrice } from './prices.js';
import { type Columns, flagChoice, GUESS_ROWS, HALF, holds, MOST, type Sheet, variety } from './sheet.js';
import { PATH_STEP } from './tags.js';

export const isAddress = (cell: string): boolean => /^https?:\/\//i.test(cell);
export const isPicture = (cell: string): boolean => /^\S+\.(avif|gif|jpe?g|png|svg|webp)\b/i.test(cell);

/** Short, with letters, and neither a code, a link, a switch nor JSON. */
const TITLE = /^(?!\S*[\d_/]\S*$|(true|false|yes|no)$|[[{])(?=.*\p{L}).{1,150}$/iu;
const DESCRIPTION = /^(?![[{])(\S+\s+){11}/;

/**
 * Looks in the cells for the roles that no name filled. Cells cannot tell a price from a cost, or a title from a
 * private note, so a column is taken only if it is safe to publish. The others are suggested.
 */
export function guessFromValues(sheet: Sheet, columns: Columns, open: number[]): void {
  const { names, notes, path, header, options } = sheet;
  const rows = sheet.rows.slice(0, GUESS_ROWS);
  const left = new Set(open.filter((column) => !PRIVATE_WORD.test(wordsOfName(names[column]))));
  const holding = (test: (cell: string, row: Row) => boolean, share = MOST): number[] =>
    [...left].filter((column) => holds(rows, column, test, share));
  const varies = (column: number): boolean => {
    const filled = rows.filter(({ cells }) => cells[column]);
    return variety(filled, column) > HALF;
  };
  function settle(role: ItemRole, likely: number[], safe: number[] = []): void {
    if (options[`${role}Column`] !== undefined || columns[role].length > 0 || likely.length === 0) return;
    const taken = likely.find((column) => safe.includes(column));
    left.delete(taken ?? likely[0]);
    if (taken !== undefined) columns[role].push(taken);
    notes.push(
      taken === undefined
        ? `warning: ${path}: found no ${role} column. To use one that visitors may see, add ${flagChoice(sheet, role, likely)}. Otherwise add ${roleFlag(role)} none.`
        : `${path}: took ${quote(columnName(sheet, taken))} for the ${role}, because of what it holds. If that is wrong, add ${roleFlag(role)} none.`,
    );
  }

  const [pictures, paths] = [holding(isPicture), holding((cell) => PATH_STEP.test(cell) && !/[<=]/.test(cell), HALF)];
  settle('image', pictures, pictures);
  settle('tags', paths, paths);
  const texts = holding((cell) => TITLE.test(cell) && !isPrice(cell) && !isDate(cell), 2 / 3);
  const titles = texts.filter((column) => varies(column) && !nonFeatureKind(names[column]));
  if (!header && titles.length > 0 && !columns.title.every(varies))
    notes.push(`warning: ${path}: most of the titles repeat. You may want ${flagChoice(sheet, 'title', titles)}.`);
  // Words that an item's link spells out are public already.
  const isSpelled = (cell: string, { cells }: Row): boolean =>
    [...columns.link, ...columns.image].some((at) => wordsOfName(cells[at] ?? '').includes(wordsOfName(cell)));
  settle('title', titles, holding(isSpelled, 1));
  const links = holding((cell) => isAddress(cell) && !isPicture(cell));
  settle('link', links);
  const prose = holding((cell) => DESCRIPTION.test(cell), HALF);
  settle('description', prose);
  const worded = holding(isPrice, HALF).filter((column) => PRICE_WORD.test(wordsOfName(names[column])));
  const amounts = holding((cell) => isPrice(cell) && /[.,]\d\d$|[^\d.,\s-]/.test(cell), HALF);
  settle('price', worded.length > 0 ? worded : amounts.filter((at) => !/rating|score|weight/i.test(names[at])));
  const parents = holding(Boolean).filter((column) => columnsWorded(names, 'parent').includes(column));
  settle('parent', parents);
}
