import { InputError } from '@hushrec/shared/errors';
import { warning } from './checklist.js';
import { type Answer, type Site, unseen } from './site.js';

/** An origin that no deployment lists. It is only ever a header's value. */
export const STRANGER = 'https://stranger.invalid';
/** The routes that devices call with headers of their own, so that a browser asks first. */
const PREFLIGHTED = { '/v1/budget': 'GET', '/v1/reports': 'POST' };
const REMEDY =
  'Restart the server if allowedOrigins has changed. The proxy must pass on Origin and OPTIONS, and add no Access-Control header.';

export function allowedBy({ headers }: Answer): string | undefined {
  return headers['access-control-allow-origin'];
}

export function originsToTry(allowedOrigins: string[]): string[] {
  return allowedOrigins.map((origin) => (origin === '*' ? STRANGER : origin));
}

export function preflight(site: Site, path: string, origin: string, method: string): Promise<Answer> {
  return site.ask(path, {
    method: 'OPTIONS',
    headers: {
      origin,
      'access-control-request-method': method,
      'access-control-request-headers': 'authorization,content-type',
    },
  });
}

/** Without `takesProbes`, the routes that would count a refusal get only their preflights. */
export async function checkCors(site: Site, allowedOrigins: string[], takesProbes: boolean): Promise<string> {
  if (allowedOrigins.length === 0)
    throw warning(
      `Only native apps and pages on ${site.url.origin} can call the server. If your pages are on another origin, add it to allowedOrigins.`,
    );
  await Promise.all(originsToTry(allowedOrigins).map((origin) => checkOrigin(site, origin, takesProbes)));
  const stranger = await site.ask(unseen('/v1/round'), { headers: { origin: STRANGER } });
  if (!allowedOrigins.includes('*') && admits(stranger, STRANGER))
    throw warning(`Origins that are not in allowedOrigins are let in too. ${REMEDY}`);
  return `Requests and preflights pass for ${allowedOrigins.join(', ')}.`;
}

async function checkOrigin(site: Site, origin: string, takesProbes: boolean): Promise<void> {
  function requireAdmitted(request: string, answer: Answer): void {
    if (admits(answer, origin)) return;
    const header = allowedBy(answer) === undefined ? 'is missing' : `is "${allowedBy(answer)}"`;
    throw new InputError(`For ${request} from ${origin}, Access-Control-Allow-Origin ${header}. ${REMEDY}`);
  }

  requireAdmitted('GET /v1/round', await site.ask(unseen('/v1/round'), { headers: { origin } }));
  for (const [path, method] of Object.entries(PREFLIGHTED)) {
    const answer = await preflight(site, unseen(path), origin, method);
    const request = `the preflight of ${method} ${path}`;
    if (answer.status >= 300)
      throw new InputError(`From ${origin}, ${request} gave status ${answer.status}. ${REMEDY}`);
    requireAdmitted(request, answer);
    const names = (answer.headers['access-control-allow-headers'] ?? '').toLowerCase().split(/\s*,\s*/);
    // The Fetch standard's wildcard does not cover Authorization.
    if (!names.includes('authorization') || !(names.includes('content-type') || names.includes('*')))
      throw new InputError(`From ${origin}, ${request} does not allow Authorization and Content-Type. ${REMEDY}`);
    if (takesProbes)
      requireAdmitted(`${method} ${path}`, await site.ask(unseen(path), { method, headers: { origin } }));
  }
}

function admits(answer: Answer, origin: string): boolean {
  return allowedBy(answer) === origin || allowedBy(answer) === '*';
}
