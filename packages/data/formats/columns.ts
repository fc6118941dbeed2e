import { InputError } from '@hushrec/shared/errors';
import { counted, flagWith, lineError, quote } from '../messages.js';
import type { TableHead } from './table.js';

/** A column that a reader looks for. */
export interface ColumnRole {
  noun: string;
  flag: string;
  /** The flag's value. */
  chosen?: string;
  /** Usual names, normalised, the surest group first. Two matches within a group are ambiguous. */
  names: string[][];
  /** For the words of a name, with spaces between them, where no usual name is found. */
  patterns?: RegExp[];
}

/** As a column flag's value: the file has no such column, whatever its header suggests. */
export const NO_COLUMN = 'none';

const [MOST_CHOICES, VALUES_SHOWN] = [4, 3];

export const words = (text: string): string[] => text.split(' ');
export const withIds = (nouns: string[]): string[] => nouns.flatMap((noun) => [`${noun}id`, `id${noun}`, `${noun}idx`]);

export const THINGS = words(
  'movie film book product article artist song track album game anime video show joke recipe business app ' +
    'content page post course news story venue place restaurant hotel listing',
);

export const ITEM_NAMES = [
  [...withIds(['item']), 'iid'],
  ['item'],
  withIds(THINGS),
  words('sku asin isbn stockcode'),
  THINGS,
];
export const TITLE_NAMES = [
  ['title'],
  ['name'],
  ['item', ...THINGS].flatMap((noun) => [`${noun}title`, `${noun}name`]),
  ['label'],
];
export const TAG_NAMES = words('tags tag genres genre categories category subcategory keywords topics labels');

/** RecBole's type, or a remark in brackets. */
const NAME_SUFFIX = /:(token|float)(_seq)?$|\s\([^()]*\)$/i;

/** "User ID", "user_id", "userId" and RecBole's "user_id:token" are one name. */
export function normalName(name: string): string {
  return splitWords(name.normalize('NFKC').replace(NAME_SUFFIX, '')).join('');
}

/** In lower case: "Product Removed", "product_removed" and "productRemoved" have the same words. */
export function splitWords(text: string): string[] {
  const spaced = text.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2');
  return spaced.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** Words that start or end with "id" by chance. */
const NOT_AN_ID =
  /^(ide[an].*|idle|idol|idiom.*|.*(paid|valid|liquid|fluid|solid|rapid|hybrid|android|grid|void|acid|uuid|guid))$/;

/** The words of a column's name. An "id" is a word even where nothing marks it off, as in "idvisitor" and "itemid". */
export function nameWords(name: string): string[] {
  return splitWords(name.normalize('NFKC').replace(NAME_SUFFIX, '')).flatMap((word) =>
    NOT_AN_ID.test(word)
      ? word
      : word
          .replace(/^(.{3,})id$/, '$1 id')
          .replace(/^id(\S{3,})$/, 'id $1')
          .split(' '),
  );
}

const fits = (pattern: RegExp, name: string): boolean => pattern.test(nameWords(name).join(' '));

export function countRoles(cells: string[], roles: ColumnRole[]): number {
  const present = new Set(cells.map(normalName));
  const isNamed = ({ chosen, names, patterns = [] }: ColumnRole): boolean =>
    (chosen !== undefined && !isPosition(chosen) && present.has(normalName(chosen))) ||
    names.some((group) => group.some((name) => present.has(name))) ||
    patterns.some((pattern) => cells.some((cell) => fits(pattern, cell)));
  return roles.filter(isNamed).length;
}

/** The column that the flag names, or else the one with a usual name. */
export function findColumn(head: TableHead, role: ColumnRole, path: string): number | undefined {
  const { chosen, flag, noun } = role;
  const { line, cells } = head.header ?? head.sample[0];
  if (chosen !== undefined && isPosition(chosen)) {
    if (Number(chosen) >= 1 && Number(chosen) <= cells.length) return Number(chosen) - 1;
    throw new InputError(
      `${flag} ${chosen} is not in ${path}, which has ${counted(cells.length, 'column')}. The first column is number 1.`,
    );
  }
  const names = head.header?.cells ?? [];
  const where = (test: (name: string) => boolean): number[] => names.flatMap((name, at) => (test(name) ? [at] : []));
  const groups = chosen === undefined ? role.names : [[normalName(chosen)]];
  const matches = [
    where((name) => name === chosen),
    ...groups.map((group) => where((name) => group.includes(normalName(name)))),
    ...(chosen === undefined ? (role.patterns ?? []) : []).map((pattern) => where((name) => fits(pattern, name))),
  ].find((columns) => columns.length > 0);
  if (matches && matches.length > 1) {
    const both = matches.map((at) => `${quote(names[at])} (column ${at + 1})`).join(' or ');
    throw lineError(path, line, `the ${noun} could be ${both}. Add ${choices(head, flag, matches)}.`);
  }
  if (!matches && chosen !== undefined) throw missingColumn(head, role, path);
  return matches?.[0];
}

export function missingColumn(
  head: TableHead,
  { chosen, flag, noun }: ColumnRole,
  path: string,
  advice = '',
  likely: number[] = [],
): InputError {
  const { line, cells } = head.header ?? head.sample[0];
  const wanted = chosen === undefined ? `${noun} column` : `column ${quote(chosen)}`;
  const found = cells.slice(0, 20).map(quote).join(', ');
  const remedy =
    likely.length > 0 && cells.length > 1
      ? `Add ${choices(head, flag, likely)}.`
      : `Give ${flag} a header name or a column number${cells.length === 1 ? ', or set --delimiter' : ''}.`;
  return lineError(path, line, `found no ${wanted} among ${found}. ${remedy}${advice}`);
}

/** A flag for each of the first few columns, as it can be pasted, with some of the column's values. */
export function choices(head: TableHead, flag: string, columns: number[]): string {
  const shown = columns.slice(0, MOST_CHOICES).map((at) => {
    const values = [...new Set(head.sample.map(({ cells }) => cells[at]).filter(Boolean))].slice(0, VALUES_SHOWN);
    return flagWith(flag, flagValue(head, at)) + (values.length > 0 ? ` (${values.map(quote).join(', ')})` : '');
  });
  return shown.join(' or ');
}

/** The column's name or, if a flag would take that for something else, its number. */
export function flagValue({ header }: TableHead, column: number): string {
  const name = header?.cells[column] ?? '';
  const isClear = !/^(\d*|none)$|^-|[,\p{Cc}]/u.test(name) && header?.cells.filter((one) => one === name).length === 1;
  return isClear ? name : String(column + 1);
}

export function isPosition(chosen: string): boolean {
  return /^\d+$/.test(chosen);
}

export function columnName({ header }: TableHead, column: number): string {
  return header?.cells[column] || `column ${column + 1}`;
}
