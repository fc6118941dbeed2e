import { isCostName, wordsOfName } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { isPosition } from '../formats/columns.js';
import { listed, quote } from '../messages.js';
import { nonFeatureKind, plainName } from './names.js';
import { type Columns, type Keys, MOST_NAMES_SHOWN, type Sheet } from './sheet.js';

/** The columns that are kept from visitors whatever they hold, and why. */
export type Withheld = Map<number, 'cost' | 'excluded'>;

export function withheldColumns({ names, path, options, notes }: Sheet, keys: Keys): Withheld {
  const ids = [...keys.id, ...keys.groupId];
  const named = (wanted: string): number[] =>
    [...names.keys()].filter((at) => wordsOfName(plainName(names[at])) === wordsOfName(plainName(wanted)));
  const chosen = (options.excludeColumn ?? []).flatMap((wanted) => {
    const columns = isPosition(wanted) && names[Number(wanted) - 1] ? [Number(wanted) - 1] : named(wanted);
    if (columns.length > 0) return columns;
    throw new InputError(
      `--exclude-column ${quote(wanted)} is not in ${path}. Give one of ${listed(names, MOST_NAMES_SHOWN)}.`,
    );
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

type Role = Exclude<keyof Columns, 'labels' | 'isApart' | 'groupId'>;

/** A column of two roles is shown with the first. */
const USES: Record<Role, string> = {
  id: 'item id',
  parent: 'product of a variant',
  variantId: 'variant id',
  kind: 'kind of row',
  view: 'store view',
  variantList: 'variants of a product',
  salePeriod: 'sale dates',
  title: 'title',
  tags: 'tags',
  spareTags: 'tags, if there are no others',
  flags: 'tag',
  numbers: 'number',
  price: 'price',
  salePrice: 'sale price',
  link: 'url',
  image: 'image',
  description: 'description (visitors get hashed words)',
  vector: 'vector (visitors get a short code)',
  published: 'time of publication',
  availability: 'availability (visitors get yes or no)',
};
/** These only sort the rows, or choose between two prices. */
const UNSEEN: Role[] = ['parent', 'variantId', 'kind', 'view', 'variantList', 'salePeriod'];

/** What each column was taken for, by its name, and which of them visitors can read. */
export function columnUses(
  { names, path, notes, header }: Sheet,
  columns: Columns,
  withheld: Withheld,
): { uses: Record<string, string>; publication: Publication } {
  const rolesOf = (column: number): Role[] =>
    (Object.keys(USES) as Role[]).filter((role) => columns[role].includes(column));
  const uses = names.map((name, column) => {
    const kind = nonFeatureKind(name);
    if (withheld.has(column)) return `withheld (${withheld.get(column)})`;
    return USES[rolesOf(column)[0]] ?? (kind ? `${UNUSED} (${kind})` : UNUSED);
  });
  const where = (test: (column: number) => boolean): string[] => names.filter((_, column) => test(column));
  const unused = listed(
    where((at) => names[at] !== '' && uses[at].startsWith(UNUSED)),
    MOST_NAMES_IN_A_NOTE,
  );
  const flags = listed(
    where((at) => uses[at] === USES.flags),
    MOST_NAMES_IN_A_NOTE,
  );
  if (unused && (header || !flags))
    notes.push(`${path}: did not use ${unused}. To use one, name it with a flag such as --tags-column.`);
  if (flags && header) notes.push(`${path}: read ${flags} as tags, because the cells hold only 0 and 1.`);
  const publication = {
    published: where((at) => columns.groupId.includes(at) || rolesOf(at).some((role) => !UNSEEN.includes(role))),
    withheld: where((at) => withheld.get(at) === 'cost'),
    excluded: where((at) => withheld.get(at) === 'excluded'),
  };
  return { uses: Object.fromEntries(names.map((name, column) => [name, uses[column]])), publication };
}
