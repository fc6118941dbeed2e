import * as v from 'valibot';
import { FormatError } from './packing.js';

// What devices read is checked with valibot. Even zod's smallest build would take a fifth of the SDK's size budget.

export type Schema<T> = v.GenericSchema<unknown, T>;

export const hex = (bytes: number): v.GenericSchema<string> =>
  v.pipe(v.string(), v.regex(new RegExp(`^[0-9a-f]{${2 * bytes}}$`)));
export const textOf = (mostCharacters: number): v.GenericSchema<string> =>
  v.pipe(v.string(), v.maxLength(mostCharacters));
export const between = (low: number, high: number): Schema<number> =>
  v.pipe(v.number(), v.minValue(low), v.maxValue(high));
export const whole = (low: number, high = Number.MAX_SAFE_INTEGER): Schema<number> =>
  v.pipe(v.number(), v.integer(), v.minValue(low), v.maxValue(high));
export const finite = between(-Number.MAX_VALUE, Number.MAX_VALUE);
export const positive = between(Number.MIN_VALUE, Number.MAX_VALUE);
export const listOf = <T>(entry: Schema<T>, fewest: number, most: number): Schema<T[]> =>
  v.pipe(v.array(entry), v.minLength(fewest), v.maxLength(most));
export const recordOf = <T>(key: v.GenericSchema<string>, entry: Schema<T>, most: number): Schema<Record<string, T>> =>
  v.pipe(
    v.record(key, entry),
    v.check((record) => Object.keys(record).length <= most),
  );
export const floats = v.custom<Float32Array>((value) => value instanceof Float32Array);

export const scaleSchema = v.pipe(
  v.object({ low: finite, high: finite }),
  v.check(({ low, high }) => low < high),
);

/** Parses, or says which field of `what` is wrong. */
export function parseAs<T>(schema: Schema<T>, value: unknown, what: string): T {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const field = result.issues[0].path?.map(({ key }) => key).join('.');
  throw new FormatError(`${what} is not valid${field ? ` at "${field}"` : ''}.`);
}
