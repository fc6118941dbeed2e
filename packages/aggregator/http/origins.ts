import type { IncomingMessage } from 'node:http';

/** A scheme, a host name of at most 253 characters, and a port. */
const ORIGIN = /^[a-z][a-z0-9+.-]{0,30}:\/\/([a-z0-9_.-]{1,253}|\[[0-9a-f:.]{2,45}\])(:\d{1,5})?$/;

/** The origin of the page that made a request, if it names one that is safe to show and to paste into a config. */
export function pageOrigin({ headers: { origin, referer } }: IncomingMessage): string | undefined {
  const named = origin ?? referer?.split('/', 3).join('/');
  return named && ORIGIN.test(named) ? named : undefined;
}

/** Whether a browser lets the page read the answer: its origin is allowed, or is the server's own as the page sees it. */
export function isAdmitted({ headers }: IncomingMessage, allowedOrigins: string[]): boolean {
  const { origin, host, forwarded, 'x-forwarded-host': forwardedHost, 'sec-fetch-site': site } = headers;
  if (!origin || site === 'same-origin' || allowedOrigins.includes('*') || allowedOrigins.includes(origin)) return true;
  // A proxy may put its upstream's name in Host, and the page's in another header.
  const hosts = [host, String(forwardedHost ?? '').split(',')[0], /host="?([^";,]+)/i.exec(forwarded ?? '')?.[1]];
  return hosts.some((each) => each && each.trim() === origin.split('//')[1]);
}
