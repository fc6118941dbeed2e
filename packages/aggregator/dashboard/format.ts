// The page is in English, and so are the server's sentences, whose figures stand beside these.
const LOCALE = 'en';
const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

export function count(value: number): string {
  return Math.round(value).toLocaleString(LOCALE);
}

/** For example, "1 report" or "2 reports". */
export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${Math.round(value) === 1 ? '' : 's'}`;
}

export function decimal(value: number, digits: number): string {
  return value.toLocaleString(LOCALE, { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export function percent(part: number, digits = 1): string {
  return `${decimal(100 * part, digits)}%`;
}

export function signed(value: number, digits: number): string {
  return `${value < 0 ? '−' : '+'}${decimal(Math.abs(value), digits)}`;
}

export function day(time: number): string {
  return new Date(time).toLocaleDateString(undefined, { dateStyle: 'medium' });
}

export function when(time: number): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

export function ago(time: number, now: number): string {
  const unit = UNITS.find(([, length]) => now - time >= length);
  return unit ? `${counted(Math.floor((now - time) / unit[1]), unit[0])} ago` : 'Just now';
}
