import { wordsOfName } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { looksNumeric } from '../formats/numbers.js';
import { ITEM_ROLES, type ItemRole, roleFlag } from '../formats/options.js';
import { quote } from '../messages.js';
import { MOVIELENS_GENRES } from '../vendors.js';
import { guessFromValues, isAddress, isPicture } from './guesses.js';
import { isDate, looksLikeVector, stockIn } from './meaning.js';
import { columnsNamed, columnsWorded, isYearName, NAMES, nonFeatureKind, plainName, SALE_WORD } from './names.js';
import { isPrice } from './prices.js';
import type { Withheld } from './publication.js';
import { chosenColumns, type Columns, HALF, holds, type Keys, MOST, type Sheet, vendorColumns } from './sheet.js';

type Test = (cell: string) => boolean;

/** Barcodes and Unix times: no measure has a leading zero or ten digits in every row. */
const CODE_DIGITS = /^(0\d+|\d{10,})$/;
const isSwitch: Test = (cell) => /^(0|1|true|false)$/i.test(cell);
const isSaleBound: Test = (cell) => /^(yes|no|true|false)$/i.test(cell) || isDate(cell.split(/\/(?=\d{4}-)/)[0]);

/** A name counts only if most cells fit it, since a `published` may hold 0 and 1, and a `vector` "yes". */
const FITS: Partial<Record<ItemRole | 'spareTags', Test>> = {
  price: isPrice,
  salePrice: isPrice,
  spareTags: (cell) => !looksNumeric(cell),
  description: (cell) => /\p{L}/u.test(cell),
  vector: looksLikeVector,
  published: isDate,
  availability: (cell) => stockIn(cell) !== undefined,
};

/** Gives each role the columns that its flag names, or else those that their names and cells point to. */
export function classifyColumns(sheet: Sheet, keys: Keys, withheld: Withheld): Columns {
  const { names, rows, vendor, header } = sheet;
  const chosen = new Map(ITEM_ROLES.map((role) => [role as string, chosenColumns(sheet, role)]));
  const taken = new Set([keys.id, keys.parent, keys.kind, vendorColumns(sheet, 'unused'), ...chosen.values()].flat());
  const free = (): number[] => [...names.keys()].filter((column) => !taken.has(column));

  function take(role: ItemRole | 'spareTags', most = Infinity): number[] {
    const cost = chosen.get(role)?.find((column) => withheld.get(column) === 'cost');
    if (cost !== undefined)
      throw new InputError(
        `${roleFlag(role as ItemRole)} names ${quote(names[cost])}, which is withheld as a cost or a margin. To publish it, rename it.`,
      );
    const flagged = chosen.get(role);
    const found = flagged?.length ? flagged : header ? named(role) : placed(sheet, role, free());
    // A column that is withheld or turned off keeps its place, so that it is not published in another role.
    for (const column of found.slice(0, most)) taken.add(column);
    return flagged?.length === 0 ? [] : found.slice(0, most).filter((column) => !withheld.has(column));
  }

  function named(role: keyof typeof NAMES): number[] {
    const test = FITS[role];
    const isSure = !test || (vendor.isWebText && test === isPrice);
    const fits = (column: number): boolean =>
      !taken.has(column) &&
      !withheld.has(column) &&
      (isSure || holds(rows, column, test, role === 'spareTags' ? 0 : HALF));
    const usual = [...vendorColumns(sheet, role), ...columnsNamed(names, NAMES[role])].filter(fits);
    if (role !== 'tags') return usual.length > 0 ? usual : columnsWorded(names, role).filter(fits);
    const worded = columnsWorded(names, role).filter((at) => !columnsNamed(names, NAMES.spareTags).includes(at));
    const isList = (at: number): boolean =>
      names[at] === 'class:token_seq' ||
      (worded.includes(at) && !holds(rows, at, looksNumeric)) ||
      (vendor.hasBarLists === true && !nonFeatureKind(names[at]) && rows.some(({ cells }) => cells[at]?.includes('|')));
    return free().filter((column) => fits(column) && (usual.includes(column) || isList(column)));
  }

  const [image, link, title] = [take('image'), take('link'), take('title', 1)];
  const [spareTags, tags] = [chosen.get('tags')?.length === 0 ? [] : take('spareTags'), take('tags')];
  const [price, salePrice, description] = [take('price', 1), take('salePrice', 1), take('description')];
  const [vector, published, availability] = [take('vector'), take('published'), take('availability')];
  const roles = { image, link, title, spareTags, tags, price, salePrice, description, vector, published, availability };
  const isPeriod = (column: number): boolean =>
    SALE_WORD.test(wordsOfName(names[column])) &&
    (/\bdat(e|um)\b/.test(wordsOfName(names[column])) || holds(rows, column, isSaleBound, HALF));
  const salePeriod = salePrice.length > 0 ? free().filter(isPeriod) : [];
  const open = free().filter((column) => !withheld.has(column) && !salePeriod.includes(column));
  const columns: Columns = { ...keys, ...roles, salePeriod, flags: [], numbers: [], labels: names.map(plainName) };

  const genres = MOVIELENS_GENRES.map((_, at) => 6 + at);
  if (!header && names.length === 6 + genres.length && genres.every((column) => holds(rows, column, isSwitch))) {
    columns.labels.splice(6, genres.length, ...MOVIELENS_GENRES);
    return { ...columns, tags: [], link: [], flags: genres.filter((column) => !withheld.has(column)) };
  }
  guessFromValues(sheet, columns, open);
  if (vendor.hasSettings || keys.kind.length > 0) return columns;
  const codes = columnsNamed(names, NAMES.spareTags);
  for (const column of open.filter((at) => !codes.includes(at) && !nonFeatureKind(names[at]))) {
    if (holds(rows, column, isSwitch)) columns.flags.push(column);
    else if (isMeasure(sheet, column)) columns.numbers.push(column);
  }
  return columns;
}

/** Without a header, the first column of words is the title and the next the tags, as in movies.dat. */
function placed({ names, rows }: Sheet, role: string, free: number[]): number[] {
  const all = (test: Test): number[] => [...names.keys()].filter((column) => holds(rows, column, test));
  if (role === 'image') return all((cell) => isAddress(cell) && isPicture(cell));
  if (role === 'link') return all(isAddress).filter((column) => !holds(rows, column, isPicture));
  if (role !== 'title' && role !== 'tags') return [];
  return free.filter((column) => !holds(rows, column, looksNumeric)).slice(0, 1);
}

function isMeasure({ names, rows }: Sheet, column: number): boolean {
  if (isYearName(names[column]) || names[column].endsWith(':float')) return holds(rows, column, looksNumeric, HALF);
  // RecBole's tokens are labels, even when they are digits.
  if (/:token(_seq)?$/.test(names[column])) return false;
  return holds(rows, column, looksNumeric, MOST) && !holds(rows, column, (cell) => CODE_DIGITS.test(cell));
}
