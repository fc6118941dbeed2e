import { InputError } from '@hushrec/shared/errors';
import { type ColumnRole, findColumn, isPosition, NO_COLUMN, nameWords } from '../formats/columns.js';
import { flatten, isObject } from '../formats/json.js';
import type { TableReader } from '../formats/table.js';
import { flagWith, lineError, quote } from '../messages.js';
import { eventRoles } from './columns.js';
import { isQuantity, REFUSAL_FLAG, VAGUE_TYPE } from './names.js';
import { orderColumns } from './order-lines.js';
import type { EventOptions } from './rows.js';
import { namedTimes, timeRole } from './time-choice.js';

/** What one record's own keys say, before any other record is looked at. */
interface OwnKeys {
  /** For each role. */
  found: (string | undefined)[];
  /** The other parts of the time, a refusal, and an order's name and status. */
  others: string[];
  quantity?: string;
}

/** An export has a few kinds of record. Past this many, keys are looked up afresh. */
const MAX_REMEMBERED = 1000;

/**
 * JSON has no header, and its keys belong to people's records. So a history's record is cut down to the keys that the
 * flags name and those that every record would choose alike. Where two records would not, reading stops.
 */
export function historyKeys(path: string, options: EventOptions): NonNullable<TableReader['simplify']> {
  const [user, item, value, type] = eventRoles(options, options.feedback);
  const roles: ColumnRole[] = [user, item, value, { ...type, patterns: [VAGUE_TYPE] }, timeRole(options)];
  const remembered = new Map<string, OwnKeys>();
  let first: (OwnKeys & { line: number }) | undefined;

  function ownKeys(cells: string[], line: number): OwnKeys {
    const head = { header: { line, cells }, sample: [], isJson: true };
    const found = roles.map((role) => {
      const { chosen, flag } = role;
      if (chosen === undefined) return cells[findColumn(head, role, path) ?? -1];
      if (isPosition(chosen))
        throw new InputError(`The keys in ${path} have no fixed order. Give ${flag} the name of a key, not a number.`);
      return chosen === NO_COLUMN ? undefined : flag === '--time-column' ? chosen.split(',')[0] : chosen;
    });
    const [time, ...parts] = options.timeColumn?.split(',') ?? [found.at(-1) ?? ''];
    const hasParts = parts.length === 0 && (time === '' || (/date|day/i.test(time) && cells.includes(time)));
    const columns = [...(hasParts ? namedTimes(head, roles[4], path) : []), ...(orderColumns(cells) ?? [])];
    const refusals = cells.filter((key) => REFUSAL_FLAG.test(nameWords(key).join(' ')));
    const others = [...parts, ...refusals, ...columns.flatMap((at) => cells[at] ?? [])].filter((key) => key !== time);
    return { found, others: others.sort(), quantity: cells.find(isQuantity) };
  }

  function requireAlike({ found, others }: OwnKeys, line: number, earlier: NonNullable<typeof first>): void {
    const flags = roles.flatMap(({ flag }, at) =>
      found[at] === earlier.found[at] ? [] : flagWith(flag, earlier.found[at] ?? found[at] ?? ''),
    );
    if (flags.length === 0 && String(others) === String(earlier.others)) return;
    const remedy =
      flags.length > 0
        ? `Name the keys to read, as in ${flags.join(' ')}.`
        : `Put ${[...new Set([...others, ...earlier.others])].map(quote).join(', ')} in every record, or in none of them.`;
    const problem = `this record's keys differ from those on line ${earlier.line}. To protect privacy, --history does not guess which keys to read.`;
    throw lineError(path, line, `${problem} ${remedy}`);
  }

  return (record, line) => {
    const entries = new Map(flatten(record));
    const shape = JSON.stringify([...entries.keys()]);
    const own = remembered.get(shape) ?? ownKeys([...entries.keys()], line);
    if (remembered.size < MAX_REMEMBERED) remembered.set(shape, own);
    requireAlike(own, line, (first ??= { ...own, line }));
    // With no user or no item, the error that follows lists the record's keys.
    if (own.found[0] === undefined || own.found[1] === undefined) return record;
    const valueOf = (key = ''): unknown => (isObject(entries.get(key)) ? null : (entries.get(key) ?? null));
    const kept = [...own.found, ...own.others].flatMap((key) => (key === undefined ? [] : [[key, valueOf(key)]]));
    return Object.fromEntries(options.feedback === 'clicks' ? [['quantity', valueOf(own.quantity)], ...kept] : kept);
  };
}
