import * as z from 'zod/mini';
import { FormatError } from './packing.js';

export const hex = (bytes: number): z.ZodMiniString<string> =>
  z.string().check(z.regex(new RegExp(`^[0-9a-f]{${2 * bytes}}$`)));
export const between = (low: number, high: number): z.ZodMiniNumber<number> =>
  z.number().check(z.gte(low), z.lte(high));
export const whole = (low: number, high = Number.MAX_SAFE_INTEGER): z.ZodMiniInt =>
  z.int().check(z.gte(low), z.lte(high));
export const positive = (): z.ZodMiniNumber<number> => z.number().check(z.gt(0));
export const scaleSchema = z
  .object({ low: z.number(), high: z.number() })
  .check(z.refine(({ low, high }) => low < high));

/** Parses, or says which field of `what` is wrong. */
export function parseAs<T>(schema: z.ZodMiniType<T>, value: unknown, what: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const field = result.error.issues[0].path.join('.');
  throw new FormatError(`${what} is not valid${field && ` at "${field}"`}.`);
}
