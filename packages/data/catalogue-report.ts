import type { CatalogueColumns } from './catalogue-columns.js';
import type { KeyColumns } from './catalogue-keys.js';
import { nonFeatureKind } from './catalogue-names.js';
import type { Withholding } from './catalogue-withheld.js';
import { quote } from './messages.js';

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
  shown.push(
    ...tags,
    ...spareTags,
    ...links.url,
    ...links.image,
    ...[...flags, ...numbers].map(({ column }) => column),
  );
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
  const listed = (test: (use: string) => boolean): string => {
    const names = Object.keys(uses).filter((name) => name !== '' && test(uses[name]));
    const more = names.length - MOST_NAMES_IN_A_NOTE;
    return names.slice(0, MOST_NAMES_IN_A_NOTE).map(quote).join(', ') + (more > 0 ? ` and ${more} more` : '');
  };
  const [unused, flags] = [listed((use) => use.startsWith(UNUSED)), listed((use) => use === 'tag')];
  return [
    unused && `${path}: did not use ${unused}. Only ids, titles, tags, numbers and links go into the catalogue.`,
    flags && `${path}: read ${flags} as tags, because the cells hold only 0 and 1.`,
  ].filter(Boolean);
}
