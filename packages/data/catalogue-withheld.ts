import { isCostName, wordsOfName } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { KeyColumns } from './catalogue-keys.js';
import { plainName } from './catalogue-names.js';
import { isPosition } from './columns.js';
import { quote } from './messages.js';
import type { Source } from './read-options.js';

/** Why a column is kept from visitors, whatever it holds. */
export type Withholding = 'cost' | 'excluded';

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
