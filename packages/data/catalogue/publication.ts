import { isCostName, wordsOfName } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { isPosition } from '../formats/columns.js';
import type { Source } from '../formats/options.js';
import { listed, quote } from '../messages.js';
import type { CatalogueColumns } from './columns.js';
import { nonFeatureKind, plainName } from './names.js';
import type { KeyColumns } from './products.js';

/** Why a column is kept from visitors, whatever it holds. */
type Withholding = 'cost' | 'excluded';

const MOST_NAMES_SHOWN = 60;

/** The columns that hold a cost or a margin, and those that the user has excluded. */
export function withheldColumns(
  names: string[],
  keys: KeyColumns,
  { path, options, notes }: Source,
): Map<number, Withholding> {
  const ids = [keys.id, ...('idFrom' in keys ? [keys.idFrom] : [])];
  const named = (wanted: string): number[] =>
    [...names.keys()].filter((at) => wordsOfName(plainName(names[at])) === wordsOfName(plainName(wanted)));
  const chosen = (options.excludeColumn ?? []).flatMap((wanted) => {
    const columns = isPosition(wanted) && names[Number(wanted) - 1] ? [Number(wanted) - 1] : named(wanted);
    if (columns.length > 0) return columns;
    const found = names.slice(0, MOST_NAMES_SHOWN).map(quote).join(', ');
    throw new InputError(`--exclude-column ${quote(wanted)} is not in ${path}. Give one of ${found}.`);
  });
  const earlier = (options.excludedBefore ?? []).flatMap((wanted) => {
    if (named(wanted).length === 0)
      notes.push(
        `warning: ${path} lacks the excluded column ${quote(wanted)}. If it was renamed, exclude its new name.`,
      );
    return named(wanted);
  });
  const id = [...chosen, ...earlier].find((column) => ids.includes(column));
  if (id !== undefined)
    throw new InputError(
      `${quote(names[id])} cannot be excluded, because it holds the ids of ${path} and every device needs them. To use another column as the ids, add --id-column.`,
    );
  const costs = [...names.keys()].filter((column) => !ids.includes(column) && isCostName(names[column]));
  return new Map([
    ...costs.map((column) => [column, 'cost'] as const),
    ...[...earlier, ...chosen].map((column) => [column, 'excluded'] as const),
  ]);
}

const UNUSED = 'not used';
/** A shop's export has some fifty columns of settings. */
const MOST_NAMES_IN_A_NOTE = 8;

/** What a catalogue shows to every visitor, and what it keeps from them. */
export interface Publication {
  /** The columns that visitors can read. */
  published: string[];
  /** The columns, and then any tags, that were known by name for a cost or a margin. */
  withheld: string[];
  /** The columns that the user left out. */
  excluded: string[];
}

export function publicationOf(
  columns: CatalogueColumns,
  keys: KeyColumns,
  withheld: Map<number, Withholding>,
): Publication {
  const { names, title, tags, spareTags, flags, numbers, price, links } = columns;
  const shown = [keys.id, 'idFrom' in keys ? keys.idFrom : undefined, title, price?.regular, price?.sale];
  shown.push(...tags, ...spareTags, ...links.url, ...links.image);
  // Of descriptions and vectors visitors get only codes, and of stock only whether there is any. All three say something.
  shown.push(...Object.values(columns.meaning).flat());
  shown.push(...[...flags, ...numbers].map(({ column }) => column));
  const kept = (why: Withholding): string[] => names.filter((_, column) => withheld.get(column) === why);
  return {
    published: names.filter((_, column) => shown.includes(column)),
    withheld: kept('cost'),
    excluded: kept('excluded'),
  };
}

/** What each column was taken for, by its name. */
export function columnUses(
  columns: CatalogueColumns,
  keys: KeyColumns,
  withheld: Map<number, Withholding>,
): Record<string, string> {
  const { names, title, tags, spareTags, flags, numbers, price, links } = columns;
  const uses: [string, (number | undefined)[]][] = [
    ['item id', [keys.id]],
    ['product of a variant', ['group' in keys ? keys.group : undefined, 'parent' in keys ? keys.parent : undefined]],
    ['variant id', 'codes' in keys ? keys.codes : []],
    ['title', [title]],
    ['tags', tags],
    ['tags, if there are no others', spareTags],
    ['tag', flags.map(({ column }) => column)],
    ['number', numbers.map(({ column }) => column)],
    ['price', [price?.regular]],
    ['sale price', [price?.sale]],
    ['sale dates', price?.period ?? []],
    ['url', links.url],
    ['image', links.image],
    ['description (visitors get hashed words)', columns.meaning.description],
    ['vector (visitors get a short code)', columns.meaning.vector],
    ['time of publication', columns.meaning.published],
    ['availability (visitors get yes or no)', columns.meaning.available],
  ];
  return Object.fromEntries(
    names.map((name, column) => {
      if (withheld.has(column)) return [name, `withheld (${withheld.get(column)})`];
      const kind = nonFeatureKind(name);
      return [name, uses.find(([, taken]) => taken.includes(column))?.[0] ?? (kind ? `${UNUSED} (${kind})` : UNUSED)];
    }),
  );
}

/** Notes on the columns of a header that were left out, and on those that became tags because of their cells alone. */
export function columnNotes(uses: Record<string, string>, path: string): string[] {
  const names = Object.keys(uses).filter((name) => name !== '');
  const listedIf = (test: (name: string) => boolean): string => listed(names.filter(test), MOST_NAMES_IN_A_NOTE);
  const unused = listedIf((name) => uses[name].startsWith(UNUSED));
  const flags = listedIf((name) => uses[name] === 'tag');
  return [
    unused && `${path}: did not use ${unused}. The catalogue takes only numbers, and columns whose names it knows.`,
    flags && `${path}: read ${flags} as tags, because the cells hold only 0 and 1.`,
  ].filter(Boolean);
}
