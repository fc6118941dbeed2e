import { choices, columnName, type ColumnRole, countRoles } from '../formats/columns.js';
import type { Profile } from '../formats/profile.js';
import type { TableHead } from '../formats/table.js';
import { counted, quote } from '../messages.js';
import { ID_ENDING, OTHER_THING } from './names.js';

/** In fewer rows than this, it says little that ids repeat, or that they do not. */
const [SOME_ROWS, MANY_ROWS, VERY_MANY_ROWS] = [20, 200, 2000];
/** A shop with no more users or items than this needs no recommender. */
const FEW_IDS = 10;

const isNamedFor = (role: ColumnRole, { words }: Profile): boolean => countRoles([words], [role]) > 0;
const isNamedAsId = ({ words }: Profile): boolean => ID_ENDING.test(words) && !OTHER_THING.test(words);
const repeats = ({ distinct, cells }: Profile): boolean => distinct < cells.length;
const countsRows = ({ cells }: Profile): boolean => cells.every((cell, row) => Number(cell) === Number(cells[0]) + row);

/** Prices and coordinates are numbers too, but not whole ones. */
export function mayHoldIds({ kind, cells }: Profile): boolean {
  return kind === 'text' || (kind === 'number' && !cells.some((cell) => /[.,]\d*[1-9]/.test(cell)));
}

/** The columns that could hold a role's ids, the likeliest first. */
export function likelyIds(profiles: Profile[], role: ColumnRole): number[] {
  const score = (one: Profile): number =>
    4 * Number(isNamedFor(role, one)) +
    2 * Number(isNamedAsId(one)) +
    Number(repeats(one) && one.distinct > Math.min(FEW_IDS, one.cells.length / 4)) -
    2 * Number(OTHER_THING.test(one.words));
  // Of equals, the user tends to come first, and the item to have the most values.
  const variety = (one: Profile): number => (role.noun === 'item' && repeats(one) ? one.distinct : 0);
  return profiles
    .filter((one) => one.isMostlyFilled && (mayHoldIds(one) || score(one) > 1))
    .sort((a, b) => score(b) - score(a) || variety(b) - variety(a))
    .map(({ at }) => at);
}

/**
 * Checks a guess of the user or the item against what it implies: so many `ids` in so many `rows`. This waits for the
 * end of the file, whose first rows may all be one item's. There is a doubt only if a `spare` column would do better.
 */
export function doubtAbout(
  head: TableHead,
  role: ColumnRole,
  guess: Profile,
  spare: Profile[],
  { ids, rows }: { ids: number; rows: number },
): string | undefined {
  if (role.chosen !== undefined) return undefined;
  const isPlain = guess.words.replace(/ ?\bid\b ?/, '') === role.noun;
  // "page" may be a page's number, "member" a yes or a no, and "device" a kind of phone.
  const isVague = head.header !== undefined && !isPlain && !ID_ENDING.test(guess.words);
  const isSmall = guess.kind === 'flag' || guess.cells.every((cell) => /^\d\d?$/.test(cell));
  function isBetter(other: Profile): boolean {
    const isNamed = isNamedFor(role, other);
    if (OTHER_THING.test(other.words)) return false;
    if (ids === rows && rows >= SOME_ROWS) {
      if (isNamed) return repeats(other);
      return other.distinct > FEW_IDS && (countsRows(guess) || (rows >= VERY_MANY_ROWS && repeats(other)));
    }
    if (other.distinct <= ids) return false;
    const signs = [isSmall, isNamed, isNamedAsId(other)].filter(Boolean).length;
    if (isVague && signs >= 2 && (isSmall || ids <= FEW_IDS)) return true;
    return !isPlain && ids <= FEW_IDS && (rows >= MANY_ROWS || (isVague && rows >= SOME_ROWS && repeats(other)));
  }
  const better = likelyIds(spare.filter(isBetter), role);
  if (better.length === 0) return undefined;
  const problem = `${quote(columnName(head, guess.at))} may not be the ${role.noun}: it has ${counted(ids, 'different value')} in ${counted(rows, 'row')}.`;
  // With no header, a first column that numbers the rows moves both ids along.
  const isShifted = !head.header && guess.at === 0;
  const flags = isShifted
    ? `${role.flag} 2 ${choices(head, '--item-column', better.slice(0, 1))}`
    : choices(head, role.flag, better);
  return `${problem} Add ${flags}. To keep it, add ${choices(head, role.flag, [guess.at])}.`;
}
