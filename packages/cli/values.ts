import { InvalidArgumentError } from 'commander';
import { EVENT_LIMITS, type EventWeights, type Scale } from '@hushrec/shared/parameters';
import { MAX_REPORTS_PER_ROUND } from '@hushrec/shared/privacy';

export type Parser<T> = (text: string) => T;

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function numberThat(holds: (value: number) => boolean, expected: string): Parser<number> {
  return (text) => {
    const value = DECIMAL.test(text.trim()) ? Number(text) : NaN;
    if (!Number.isFinite(value) || !holds(value)) throw new InvalidArgumentError(`Give ${expected}.`);
    return value;
  };
}

export function wholeNumber(low: number, high: number): Parser<number> {
  return numberThat(
    (value) => Number.isInteger(value) && value >= low && value <= high,
    `a whole number from ${low} to ${high}`,
  );
}

export function oneOf<T extends string>(choices: readonly T[]): Parser<T> {
  return (text) => {
    if (!choices.includes(text as T)) throw new InvalidArgumentError(`Choose from ${choices.join(', ')}.`);
    return text as T;
  };
}

export const epsilon = numberThat(
  (value) => value > 0 && value <= 1e6,
  'a number above 0 and at most 1000000, such as 4',
);
export const delta = numberThat((value) => value > 0 && value < 1, 'a number between 0 and 1, such as 1e-5');
export const fraction = numberThat((value) => value > 0 && value <= 1, 'a number above 0 and at most 1, such as 0.3');
export const seed = wholeNumber(0, Number.MAX_SAFE_INTEGER);
export const users = wholeNumber(1, MAX_REPORTS_PER_ROUND);

export function serverUrl(text: string): string {
  if (!/^https?:\/\/[^\s?#@]+$/.test(text) || !URL.canParse(text))
    throw new InvalidArgumentError('Give an address with no query, such as https://rec.shop.example.');
  return text;
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text.trim()];
}

export function scale(text: string): Scale {
  const expected = 'the lowest and the highest value, such as 1:5 or --scale=-10:10';
  const ends = text.split(':').map(numberThat((value) => Math.abs(value) <= 1e12, expected));
  if (ends.length !== 2 || ends[0] >= ends[1]) throw new InvalidArgumentError(`Give ${expected}.`);
  return { low: ends[0], high: ends[1] };
}

/** Reads `view=1,purchase=5`. A strength of 0 leaves a type out. */
export function eventWeights(text: string): EventWeights {
  const { types, nameLength, weight: most } = EVENT_LIMITS;
  const weights = new Map<string, number>();
  for (const pair of text.split(',')) {
    const [type, weight, ...rest] = pair.split('=').map((part) => part.trim());
    if (!type || weight === undefined || rest.length > 0)
      throw new InvalidArgumentError('Give each type with its strength, such as view=1,purchase=5.');
    // The config holds the types as an object's keys.
    if (type.length > nameLength || type === '__proto__')
      throw new InvalidArgumentError(
        `Give each type a name of at most ${nameLength} characters. The name __proto__ is not allowed.`,
      );
    if (weights.has(type)) throw new InvalidArgumentError(`Give ${type} only once.`);
    const expected = `${type} a strength from 0 to ${most}`;
    weights.set(type, numberThat((value) => value >= 0 && value <= most, expected)(weight));
  }
  if (weights.size > types) throw new InvalidArgumentError(`Give at most ${types} types.`);
  if (Math.max(...weights.values()) === 0)
    throw new InvalidArgumentError('Give at least one type a strength above 0, such as view=1,impression=0.');
  return [...weights];
}
