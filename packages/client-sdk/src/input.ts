import { MAX_ID_LENGTH } from '@hushrec/shared/catalogue';
import { EVENT_LIMITS, SHELF_LIMITS } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { ItemId, OnShelf, PastEvent, RecommenderOptions, TrackOptions } from './api.js';
import { HushrecError } from './errors.js';
import type { Policy } from './sharing/policy.js';

const KEY = /^[0-9a-f]{64}$/;
/** In 1973. A smaller number is almost surely in seconds. */
const EARLIEST_TIME = 1e11;

/** Far more than one person's orders, and few enough to enter in about a second. */
export const MOST_IMPORTED = 100_000;

/** Throws unless `holds`, naming the argument, what it must be and what it was. */
export function demand(holds: boolean, name: string, expected: string, value: unknown): void {
  if (holds) return;
  const shown =
    typeof value === 'string'
      ? JSON.stringify(value.slice(0, 60))
      : isRecord(value)
        ? 'an object'
        : String(value).slice(0, 60);
  throw new HushrecError('invalid-input', `${name} must be ${expected}, not ${shown}.`);
}

export function isPositive(value: unknown): boolean {
  return Number.isFinite(value) && (value as number) > 0;
}

export function idOf(item: ItemId, name = 'An item id'): string {
  const valid = typeof item === 'string' ? item.length > 0 && item.length <= MAX_ID_LENGTH : Number.isSafeInteger(item);
  demand(valid, name, `a string of 1 to ${MAX_ID_LENGTH} characters or a whole number`, item);
  return String(item);
}

export function idsOf(name: string, items: readonly ItemId[]): string[] {
  demand(Array.isArray(items), name, 'an array of item ids', items);
  const each = `Each entry of ${name}`;
  return [...items].map((item) => idOf(item, each));
}

export function shelfOf(shelf: string): string {
  const most = SHELF_LIMITS.nameLength;
  demand(
    typeof shelf === 'string' && shelf.length > 0 && shelf.length <= most,
    'shelf',
    `a name of 1 to ${most} characters`,
    shelf,
  );
  return shelf;
}

/** What a tracked event adds to the log of shelves, if anything. */
export function onShelfOf({
  type,
  shelf,
  value = type === 'purchase' ? 0 : undefined,
}: TrackOptions): OnShelf | undefined {
  demand(value === undefined || value === 0 || isPositive(value), 'value', 'a number of at least 0', value);
  return shelf === undefined ? (value === undefined ? value : { value }) : { shelf: shelfOf(shelf), value };
}

/** In lower case, with no slash at the end. */
export function originsOf(links: readonly string[]): string[] {
  demand(Array.isArray(links), 'links', 'an array of origins', links);
  return links.map((link) => {
    const origin = typeof link === 'string' ? /^https?:\/\/([\w.-]+|\[[\da-f:]+])(:\d+)?(?=\/?$)/i.exec(link) : null;
    demand(origin !== null, 'Each entry of links', 'an origin such as "https://cdn.shop.example", with no path', link);
    return String(origin?.[0]).toLowerCase();
  });
}

/** A misspelt option would otherwise be ignored in silence. */
export function demandOptions(method: string, options: object, known: string[]): void {
  demand(isRecord(options), `The options of ${method}`, 'an object', options);
  for (const name of Object.keys(options)) demand(known.includes(name), `An option of ${method}`, oneOf(known), name);
}

export function demandEventType(name: string, type: string, known?: string[]): void {
  const isName = typeof type === 'string' && type.length > 0 && type.length <= EVENT_LIMITS.nameLength;
  demand(
    known ? known.includes(type) : isName,
    name,
    known ? oneOf(known) : "one of the deployment's event types",
    type,
  );
}

export function isRecord(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Whole milliseconds, and not after `now`. */
export function pastTime(name: string, time: PastEvent['time'], now: number): number {
  const milliseconds =
    typeof time === 'string' ? (/^\d{4}-\d\d-\d\d/.test(time) ? Date.parse(time) : NaN) : Number(time);
  const isPast = milliseconds >= EARLIEST_TIME && milliseconds <= now + DAY_MILLISECONDS;
  demand(isPast, name, 'a time in the past: a Date, ISO 8601 text or milliseconds (not seconds) since 1970', time);
  return Math.floor(Math.min(milliseconds, now));
}

function oneOf(names: string[]): string {
  return `one of ${names.map((name) => JSON.stringify(name)).join(', ')}`;
}

export function policyOf(options: RecommenderOptions): Policy {
  demand(
    /^(https?:\/\/.|\/)/.test(options?.url),
    'url',
    "the Hushrec server's http(s) address, or a path that starts with /",
    options?.url,
  );
  const {
    trust,
    maxEpsilon,
    lifetimeEpsilon,
    delta = 1e-5,
    periodDays = 30,
    serverKey,
    helperKey,
  } = options.privacy ?? {};
  demand(['central', 'split', 'local'].includes(trust), 'privacy.trust', '"central", "split" or "local"', trust);
  demand(isPositive(maxEpsilon), 'privacy.maxEpsilon', 'a number above 0', maxEpsilon);
  demand(
    lifetimeEpsilon === undefined || isPositive(lifetimeEpsilon),
    'privacy.lifetimeEpsilon',
    'a number above 0',
    lifetimeEpsilon,
  );
  demand(isPositive(delta) && delta < 1, 'privacy.delta', 'a number between 0 and 1', delta);
  demand(isPositive(periodDays), 'privacy.periodDays', 'a number above 0', periodDays);
  demand(serverKey === undefined || KEY.test(serverKey), 'privacy.serverKey', '64 hex digits', serverKey);
  demand(
    helperKey === undefined ? trust !== 'split' : KEY.test(helperKey),
    'privacy.helperKey',
    "the helper's public key (64 hex digits, from the helper's operator)",
    helperKey,
  );
  return { trust, maxEpsilon, lifetimeEpsilon, delta, periodDays, serverKey, helperKey };
}
