import type { z } from 'zod';
import { Refusal } from '../rounds/refusal.js';

/** The object that an operator has sent. `example` shows one, for the refusal of anything else. */
export function objectIn(body: Uint8Array, example: string): object {
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch {
    throw new Refusal('malformed', `The body is not JSON in UTF-8. Send an object such as ${example}.`);
  }
  if (isObject(value)) return value;
  throw new Refusal('malformed', `The body is not an object. Send one such as ${example}.`);
}

/** Parses, or names the first wrong field. */
export function fieldsOf<T>(schema: z.ZodType<T>, value: unknown): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw new Refusal('malformed', `${[path.join('.'), message].filter(Boolean).join(': ')}.`);
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
