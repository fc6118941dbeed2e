import { InputError } from '@hushrec/shared/errors';

const LONGEST_QUOTATION = 60;
const MAX_LISTED_NAMES = 12;

export function lineError(path: string, line: number, problem: string): InputError {
  return new InputError(`${path}, line ${line}: ${problem}`);
}

/** Quotes a value from a file: shortened, and with nothing a terminal would act on. */
export function quote(value: string): string {
  const shown = value.length > LONGEST_QUOTATION ? `${value.slice(0, LONGEST_QUOTATION)}...` : value;
  return JSON.stringify(shown).replace(/\p{Cc}/gu, '?');
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

export function listed(names: string[], most = MAX_LISTED_NAMES): string {
  const more = names.length - most;
  return names.slice(0, most).map(quote).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** A flag with its value, as it can be pasted into a shell. */
export function flagWith(flag: string, value: string): string {
  if (/^[\w.,:=+-]+$/.test(value)) return `${flag} ${value}`;
  return /["$`\\!]/.test(value) ? `${flag} '${value.replaceAll("'", "'\\''")}'` : `${flag} "${value}"`;
}
