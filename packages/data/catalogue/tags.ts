import { LIST_SEPARATOR } from '../formats/table.js';
import { comparable, isBlank } from './names.js';
import type { Columns, FieldReader, Sheet } from './sheet.js';

type Splitter = (cell: string) => string[];

const TAG_SEPARATORS = ['|', ';', ','];
/** WooCommerce writes a comma within a name as `\,`. */
const UNESCAPED_COMMA = /(?<!\\),/;
/** Between the levels of "Home > Kitchen", but not in ">18" or "age>18". */
export const PATH_STEP = /\s+>\s+|(?<=\p{L})>(?=\p{L})/u;
/** Paths in which a comma belongs to a name, as in "Food, Beverages & Tobacco > Beverages". */
const TAXONOMY = /^(google)?product(category|type)$|^maincat(egory)?$/;
const QUOTED_ENTRY = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"/g;

/** Every level of a category path is a tag. */
export function tagReader(sheet: Sheet, columns: Columns, tidy: (text: string) => string): FieldReader {
  const readerOf = (column: number): ((cells: string[]) => string[]) => {
    const uses = (mark: string): boolean => sheet.rows.some(({ cells }) => tidy(cells[column] ?? '').includes(mark));
    const split = splitterOf(sheet, column, columns.spareTags.includes(column), uses);
    const step = (/categor/i.test(sheet.names[column]) && sheet.vendor.pathStep) || PATH_STEP;
    return (cells) =>
      entries(tidy(cells[column] ?? ''), split)
        .flatMap((entry) => entry.split(step))
        .map((tag) => tag.replace(/\\([,/])/g, '$1').trim())
        .filter((tag) => !isBlank(tag) && tag !== '(no genres listed)');
  };
  const [main, spare] = [columns.tags.map(readerOf), columns.spareTags.map(readerOf)];
  return (item, { cells }) => {
    const flagged = columns.flags.filter((at) => /^(1|true)$/i.test(cells[at])).map((at) => columns.labels[at]);
    const tags = [...main.flatMap((read) => read(cells)), ...flagged];
    // A bare number among Google's categories is a code.
    if (tags.length === 0) tags.push(...spare.flatMap((read) => read(cells)).filter((tag) => !/^\d+$/.test(tag)));
    if (tags.length > 0) item.tags = [...new Set(tags)];
  };
}

/** One rule for a whole column, so that "Food, Drink|Travel" is two tags. */
function splitterOf(
  { names, vendor }: Sheet,
  column: number,
  isSpare: boolean,
  uses: (mark: string) => boolean,
): Splitter {
  const isTaxonomy = isSpare || TAXONOMY.test(comparable(names[column]));
  if (isTaxonomy && vendor.tagSeparator) return (cell) => [cell];
  if (isTaxonomy && !uses('|')) return isSpare ? (cell) => [cell] : splitPaths;
  // Personalize knows no separator but the bar.
  if (/^(CATEGORY|GENRE)_L\d$/.test(names[column])) return (cell) => cell.split('|');
  const separator = vendor.tagSeparator ?? [LIST_SEPARATOR, ...TAG_SEPARATORS].find(uses);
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
