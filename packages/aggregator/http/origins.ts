import type { IncomingMessage } from 'node:http';

/** A scheme, a host name of at most 253 characters, and a port. */
const ORIGIN = /^[a-z][a-z0-9+.-]{0,30}:\/\/([a-z0-9_.-]{1,253}|\[[0-9a-f:.]{2,45}\])(:\d{1,5})?$/;

/** The origin of the page that made a request, if it names one that is safe to show and to paste into a config. */
export function pageOrigin({ headers: { origin, referer } }: IncomingMessage): string | undefined {
  const named = origin ?? referer?.split('/', 3).join('/');
  return named && ORIGIN.test(named) ? named : undefined;
}
