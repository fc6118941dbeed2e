import type { Request, Response } from 'express';
import { type Product, PRODUCTS } from './catalogue.js';

/** A cookie with no age would end with the browser. */
const KEPT_MILLISECONDS = 30 * 86_400_000;
const MOST_OF_ONE = 99;

export type Lines = Map<Product, number>;
/** An `order` is a basket that was checked out, on its way to the next page. */
type Name = 'basket' | 'order';

/** The cookie holds the lines themselves, such as `mug-1.2_lamp-3.1`, so the shop needs no id for its visitor. */
export function readLines(request: Request, name: Name): Lines {
  const text = new RegExp(`(?:^|; )${name}=([^;]*)`).exec(request.headers.cookie ?? '')?.[1] ?? '';
  const lines: Lines = new Map();
  for (const [, id, count] of text.matchAll(/([a-z\d-]+)\.(\d+)/g)) change(lines, id, Number(count));
  return lines;
}

export function writeLines(response: Response, name: Name, lines: Lines): void {
  const text = [...lines].map(([{ id }, count]) => `${id}.${count}`).join('_');
  if (text) response.cookie(name, text, { httpOnly: true, sameSite: 'lax', maxAge: KEPT_MILLISECONDS });
  else response.clearCookie(name);
}

/** A negative count takes some out. What the shop does not sell is ignored. */
export function change(lines: Lines, item: unknown, count: number): void {
  const product = PRODUCTS.find(({ id }) => id === item);
  if (!product) return;
  const left = Math.min((lines.get(product) ?? 0) + count, MOST_OF_ONE);
  if (left > 0) lines.set(product, left);
  else lines.delete(product);
}

export function countOf(lines: Lines): number {
  return [...lines.values()].reduce((sum, count) => sum + count, 0);
}
