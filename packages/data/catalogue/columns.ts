import { wordsOfName } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { looksNumeric } from '../formats/numbers.js';
import { ITEM_ROLES, type ItemRole, roleFlag } from '../formats/options.js';
import { flagWith, quote } from '../messages.js';
import { MOVIELENS_GENRES } from '../vendors.js';
import { isDate, looksLikeVector, stockIn } from './meaning.js';
import { columnsNamed, columnsWorded, isYearName, NAMES, nonFeatureKind, plainName } from './names.js';
import { PRICE_WORD, PRIVATE_WORD, SALE_WORD } from './names.js';
import { writtenPrice } from './prices.js';
import type { Keys } from './products.js';
import type { Withheld } from './publication.js';
import {
  chosenColumns,
  flagChoice,
  flagValue,
  GUESS_ROWS,
  holds,
  type Sheet,
  variety,
  vendorColumns,
} from './sheet.js';
import { PATH_STEP } from './tags.js';

/** The columns of each role, the likeliest first. Each of `flags` holds 0 and 1, for the tag that `labels` names. */
export type Columns = Keys &
  Record<ItemRole | 'spareTags' | 'salePeriod' | 'flags' | 'numbers', number[]> & { labels: string[] };

type Test = (cell: string) => boolean;

/** A column that is numbers but for a few cells is a column of numbers with mistakes. */
const MOST = 0.9;
/** Less is needed where the name promises numbers. */
const HALF = 0.5;
/** Barcodes and Unix times: no measure has a leading zero or ten digits in every row. */
const CODE_DIGITS = /^(0\d+|\d{10,})$/;
const LONGEST_TITLE = 150;

const isAddress: Test = (cell) => /^https?:\/\//i.test(cell);
const isPicture: Test = (cell) => /^\S+\.(avif|gif|jpe?g|png|svg|webp)\b/i.test(cell);
const isSwitch: Test = (cell) => /^(0|1|true|false)$/i.test(cell);
const isPrice: Test = (cell) => writtenPrice(cell) !== undefined;
const isText: Test = (cell) => /\p{L}/u.test(cell);
const isWords: Test = (cell) => isText(cell) && !isAddress(cell) && !isSwitch(cell) && !isPrice(cell) && !isDate(cell);

/** A name counts only if most cells fit it, since a `published` may hold 0 and 1, and a `vector` "yes". */
const FITS: Partial<Record<ItemRole | 'spareTags', Test>> = {
  price: isPrice,
  salePrice: isPrice,
  spareTags: (cell) => !looksNumeric(cell),
  description: isText,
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
  const isShop = vendor.hasSettings || keys.kind.length > 0;

  function take(role: ItemRole | 'spareTags', most = Infinity): number[] {
    const cost = chosen.get(role)?.find((column) => withheld.get(column) === 'cost');
    if (cost !== undefined)
      throw new InputError(
        `${roleFlag(role as ItemRole)} names ${quote(names[cost])}, which is withheld as a cost or a margin. To publish it, rename it.`,
      );
    const found = chosen.get(role) ?? (header ? named(role) : placed(sheet, role, free()));
    // A withheld column keeps its place, so that the next one is not published in its stead.
    for (const column of found.slice(0, most)) taken.add(column);
    return found.slice(0, most).filter((column) => !withheld.has(column));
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
    holds(rows, column, (cell) => /^(yes|no|true|false)$/i.test(cell) || isDate(cell.split(/\/(?=\d{4}-)/)[0]), HALF);
  const salePeriod = salePrice.length > 0 ? free().filter(isPeriod) : [];
  const open = free().filter((column) => !withheld.has(column) && !salePeriod.includes(column));
  const columns: Columns = { ...keys, ...roles, salePeriod, flags: [], numbers: [], labels: names.map(plainName) };

  const genres = MOVIELENS_GENRES.map((_, at) => 6 + at);
  if (!header && names.length === 6 + genres.length && genres.every((column) => holds(rows, column, isSwitch))) {
    columns.labels.splice(6, genres.length, ...MOVIELENS_GENRES);
    return { ...columns, tags: [], link: [], flags: genres.filter((column) => !withheld.has(column)) };
  }
  readValues(sheet, columns, open, (role) => chosen.get(role) === undefined && columns[role].length === 0);
  const codes = [
    ...columnsNamed(names, NAMES.spareTags),
    ...columnsWorded(names, 'id'),
    ...columnsWorded(names, 'parent'),
  ];
  const isRefused = (at: number): boolean =>
    chosen.get('price')?.length === 0 && PRICE_WORD.test(wordsOfName(names[at]));
  for (const column of isShop
    ? []
    : open.filter((at) => !codes.includes(at) && !isRefused(at) && !nonFeatureKind(names[at]))) {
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

/**
 * Looks in the cells for the roles that no name filled. Cells cannot tell a price from a cost, or a title from a
 * private note, so a column is taken only if it is safe to publish. The others are suggested.
 */
function readValues(sheet: Sheet, columns: Columns, open: number[], lacks: (role: ItemRole) => boolean): void {
  const { names, notes, path, header } = sheet;
  const titled = sheet.rows.slice(0, GUESS_ROWS);
  const left = new Set(open.filter((column) => !PRIVATE_WORD.test(wordsOfName(names[column]))));
  const holding = (test: Parameters<typeof holds>[2], share = MOST): number[] =>
    [...left].filter((column) => holds(titled, column, test, share));
  const settle = (role: ItemRole, likely: number[], safe?: number): void => {
    if (!lacks(role) || likely.length === 0) return;
    left.delete(safe ?? likely[0]);
    const without = flagWith(roleFlag(role), 'none');
    if (safe !== undefined) columns[role].push(safe);
    notes.push(
      safe === undefined
        ? `warning: ${path}: found no ${role} column. To use one that visitors may see, add ${flagChoice(sheet, role, likely)}. Otherwise add ${without}.`
        : `${path}: took ${quote(flagValue(sheet, safe))} for the ${role}, because of what it holds. If that is wrong, add ${without}.`,
    );
  };
  const [pictures, paths] = [holding(isPicture), holding((cell) => PATH_STEP.test(cell) && !/[<=]/.test(cell), HALF)];
  settle('image', pictures, pictures.at(0));
  settle('tags', paths, paths.at(0));
  const titles = holding((cell) => isWords(cell) && cell.length <= LONGEST_TITLE)
    .filter(
      (column) =>
        variety(
          titled.filter(({ cells }) => cells[column]),
          column,
        ) > HALF,
    )
    .filter(
      (column) =>
        !nonFeatureKind(names[column]) && !holds(titled, column, (cell) => /^\S*[\d_]\S*$|^[[{]/.test(cell), HALF),
    );
  if (!header && titles.length > 0 && columns.title.some((column) => variety(titled, column) <= HALF))
    notes.push(`warning: ${path}: most of the titles repeat. You may want ${flagChoice(sheet, 'title', titles)}.`);
  // Words that an item's link spells out are public already.
  const links = [...columns.link, ...columns.image];
  const spelled = holding((cell, { cells }) =>
    links.some((at) => wordsOfName(cells[at] ?? '').includes(wordsOfName(cell))),
  );
  settle(
    'title',
    titles,
    titles.find((column) => spelled.includes(column)),
  );
  settle(
    'link',
    holding((cell) => isAddress(cell) && !isPicture(cell)),
  );
  settle(
    'description',
    holding((cell) => cell.split(' ', 12).length === 12 && !/^[[{]/.test(cell), HALF),
  );
  const worded = holding(isPrice, HALF).filter((column) => PRICE_WORD.test(wordsOfName(names[column])));
  const amounts = holding((cell) => isPrice(cell) && /[.,]\d\d$|[^\d.,\s-]/.test(cell), HALF);
  const prices = worded.length > 0 ? worded : amounts.filter((at) => !/rating|score|weight/i.test(names[at]));
  settle('price', prices);
  settle(
    'parent',
    columnsWorded(names, 'parent').filter((column) => holds(titled, column, Boolean)),
  );
}

function isMeasure({ names, rows }: Sheet, column: number): boolean {
  if (isYearName(names[column]) || names[column].endsWith(':float')) return holds(rows, column, looksNumeric, HALF);
  // RecBole's tokens are labels, even when they are digits.
  if (/:token(_seq)?$/.test(names[column])) return false;
  return holds(rows, column, looksNumeric, MOST) && !holds(rows, column, (cell) => CODE_DIGITS.test(cell));
}
