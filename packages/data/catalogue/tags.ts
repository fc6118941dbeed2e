import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { LIST_SEPARATOR, type Row } from '../formats/table.js';
import type { CatalogueColumns } from './columns.js';
import { columnsNamed, isBlank, NAMES } from './names.js';

type Splitter = (cell: string) => string[];

const TAG_SEPARATORS = ['|', ';', ','];
/** WooCommerce writes a comma within a name as `\,`. */
const UNESCAPED_COMMA = /(?<!\\),/;
/** Between the levels of "Home > Kitchen", but not in ">18" or "age>18". */
const PATH_STEP = /\s+>\s+|(?<=\p{L})>(?=\p{L})/u;
const QUOTED_ENTRY = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"/g;

/** Gives each row's item its tags. Every level of a category path is one. */
export function addTags(
  items: CatalogueItem[],
  rows: Row[],
  columns: CatalogueColumns,
  tidy: (text: string) => string,
): void {
  const readerOf = (column: number): ((cells: string[]) => string[]) => {
    const split = splitterOf(column, columns, (mark) =>
      rows.some(({ cells }) => tidy(cells[column] ?? '').includes(mark)),
    );
    return (cells) =>
      entries(tidy(cells[column] ?? ''), split)
        .flatMap((entry) => entry.split(PATH_STEP))
        .map((tag) => tag.replaceAll('\\,', ',').trim())
        .filter((tag) => !isBlank(tag) && tag !== '(no genres listed)');
  };
  const [main, spare] = [columns.tags.map(readerOf), columns.spareTags.map(readerOf)];
  rows.forEach(({ cells }, at) => {
    const flagged = columns.flags.filter(({ column }) => /^(1|true)$/i.test(cells[column])).map(({ name }) => name);
    const tags = [...main.flatMap((read) => read(cells)), ...flagged];
    // A bare number among Google's categories is a code.
    if (tags.length === 0) tags.push(...spare.flatMap((read) => read(cells)).filter((tag) => !/^\d+$/.test(tag)));
    if (tags.length > 0) items[at].tags = [...new Set(tags)];
  });
}

/** One rule for a whole column, so that "Food, Drink|Travel" is two tags. */
function splitterOf(
  column: number,
  { names, shop, spareTags }: CatalogueColumns,
  uses: (mark: string) => boolean,
): Splitter {
  const isTaxonomy = spareTags.includes(column) || columnsNamed(names, NAMES.taxonomy).includes(column);
  if (isTaxonomy && shop === 'shopify') return (cell) => [cell];
  if (isTaxonomy && !uses('|')) return spareTags.includes(column) ? (cell) => [cell] : splitPaths;
  // Personalize knows no separator but the bar.
  if (/^(CATEGORY|GENRE)_L\d$/.test(names[column])) return (cell) => cell.split('|');
  const separator = shop === 'shopify' || shop === 'woocommerce' ? ',' : [LIST_SEPARATOR, ...TAG_SEPARATORS].find(uses);
  if (separator === ',') return (cell) => cell.split(UNESCAPED_COMMA);
  return (cell) => cell.split(separator ?? (names[column].endsWith(':token_seq') ? ' ' : '|'));
}

/** A comma parts two paths only if each is a whole path from a top level: not so in "Home > Pots, Pans > Lids". */
function splitPaths(cell: string): string[] {
  const paths = cell.split(UNESCAPED_COMMA);
  const tops = new Set(paths.map((path) => path.split(PATH_STEP)[0].trim()));
  return paths.every((path) => PATH_STEP.test(path)) && (tops.size === 1 || !/,\s/.test(cell)) ? paths : [cell];
}

function entries(cell: string, split: Splitter): string[] {
  if (cell.includes(LIST_SEPARATOR)) return cell.split(LIST_SEPARATOR);
  // Data frames write a list as ['Action', 'Crime'], nested or not, and RecBole leaves out the brackets.
  const isBracketed = cell.startsWith('[') && cell.endsWith(']');
  const mayBeQuoted = isBracketed || /^['"].*['"]$/.test(cell);
  if (mayBeQuoted && /^[[\],\s]*$/.test(cell.replace(QUOTED_ENTRY, ''))) {
    return [...cell.matchAll(QUOTED_ENTRY)].map(([, single, double]) => (single ?? double).replace(/\\(['"])/g, '$1'));
  }
  if (!isBracketed) return split(cell);
  return cell.split(',').map((tag) => tag.replace(/^[[\s'"]+|[\]\s'"]+$/g, ''));
}
