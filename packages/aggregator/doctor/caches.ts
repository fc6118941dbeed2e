import { gunzipSync } from 'node:zlib';
import { InputError } from '@hushrec/shared/errors';
import { filesIn, MAX_FILES_BYTES } from '@hushrec/shared/parameters';
import { digest, READS_MANIFESTS, type Status } from '@hushrec/shared/protocol';
import { native } from '../native-crypto.js';
import { skipped, warning } from './checklist.js';
import { allowedBy, originsToTry, preflight, STRANGER } from './cors.js';
import { requireStatus } from './identity.js';
import { type Answer, type Site, unseen } from './site.js';

const REMEDY = "Cache only /v1/models/, and pass on the server's Cache-Control as it is.";

export async function checkStatusCache(site: Site, takesProbes: boolean): Promise<string> {
  const path = unseen('/v1/round');
  for (const answer of [await site.ask(path), await site.ask(path)]) {
    requireStatus(answer, 200, 'GET /v1/round');
    requireUncacheable(answer, '/v1/round');
    if (takesProbes ? !answer.echo : Number(answer.headers.age) > 0)
      throw new InputError(`/v1/round came from a cache, so devices would answer rounds that have closed. ${REMEDY}`);
  }
  if (!takesProbes)
    throw skipped(
      'The cache headers are right. The doctor can look for a cache that ignores them only when the "posting" check passes.',
    );
  return 'The status comes from the server each time.';
}

/** Asks as two accounts in turn. Both are new and have the same budget, so only the echo tells the answers apart. */
export async function checkAccountCache(site: Site, newToken: () => string | undefined): Promise<string> {
  const path = unseen('/v1/budget');
  const ask = (): Promise<Answer> => site.ask(path, { token: newToken() });
  for (const answer of [await ask(), await ask()]) {
    if (answer.status !== 200) throw skipped('It needs "tokens" to pass.');
    if (!answer.echo) throw new InputError(`A cache gave one account's /v1/budget to another. ${REMEDY}`);
    requireUncacheable(answer, '/v1/budget');
  }
  return 'Each account gets its own budget.';
}

/** An origin must get the same header after another has asked as when it asks first. */
export async function checkOriginCache(site: Site, allowedOrigins: string[]): Promise<string> {
  if (allowedOrigins.length === 0 || allowedOrigins.includes('*')) throw skipped('Every origin gets the same header.');
  const askers: Record<string, (path: string, origin: string) => Promise<Answer>> = {
    '/v1/round': (path, origin) => site.ask(path, { headers: { origin } }),
    '/v1/reports': (path, origin) => preflight(site, path, origin, 'POST'),
  };
  for (const [route, ask] of Object.entries(askers)) {
    const path = unseen(route);
    const own = allowedBy(await ask(path, allowedOrigins[0]));
    const other = allowedBy(await ask(path, allowedOrigins[1] ?? STRANGER));
    if (other !== undefined && other !== '*' && other === own)
      throw new InputError(`The CORS header of ${route} for ${other} was served to another origin too. ${REMEDY}`);
  }
  return "No origin gets another's CORS header.";
}

/** Devices still work without the header, because the server then takes them for an earlier SDK. */
export function checkAccept({ manifests }: Status, { echo }: Answer): string {
  if (manifests || echo?.accept === READS_MANIFESTS.accept) return 'The Accept header reaches the server.';
  if (echo?.accept === undefined) throw skipped('The server does not say which headers it received.');
  throw warning(
    'The Accept header does not reach the server, so devices download the whole model after every change. Have the proxy pass on Accept as it is.',
  );
}

/** Fetches what a new device would: the files of the model and, in a scheduled deployment, of the catalogue. */
export async function checkModel(
  site: Site,
  { model, catalogue, manifests }: Status,
  allowedOrigins: string[],
): Promise<string> {
  const files = [model, catalogue ?? []]
    .flat()
    .flatMap((name) => (manifests?.[name] ? filesIn(manifests[name]).map((file) => file.digest) : name));
  const answers: Answer[] = [];
  for (const file of files) answers.push(await fetchFile(site, file, allowedOrigins));
  if (!answers.every(({ headers }) => headers['cache-control']?.includes('immutable')))
    throw warning(
      "The model is not marked immutable, so it is fetched more often. Pass on the server's Cache-Control.",
    );
  return "The model's files arrive unchanged, are marked immutable, and can be read from every origin.";
}

/** At the path that devices use, since a cache may hold a wrong header there for a year. */
async function fetchFile(site: Site, file: string, allowedOrigins: string[]): Promise<Answer> {
  const path = `/v1/models/${file}`;
  const headers = { 'accept-encoding': 'gzip' };
  const whole = await site.ask(path, { headers });
  requireStatus(whole, 200, 'GET /v1/models/');
  if (digestOf(whole) !== file)
    throw new InputError(
      'The model arrives altered, so devices would refuse it. Have the proxy leave bodies as they are, and purge its cache.',
    );
  const origins = new Set([...originsToTry(allowedOrigins), STRANGER]);
  const heads = [...origins].map((origin) => site.ask(path, { method: 'HEAD', headers: { ...headers, origin } }));
  if ([whole, ...(await Promise.all(heads))].some((answer) => allowedBy(answer) !== '*'))
    throw new InputError(
      "The model's Access-Control-Allow-Origin is not * for every origin. Have the proxy leave that header alone, and purge /v1/models/ from its cache.",
    );
  return whole;
}

function digestOf({ headers, body }: Answer): string | undefined {
  try {
    const isZipped = headers['content-encoding'] === 'gzip';
    return digest(isZipped ? gunzipSync(body, { maxOutputLength: MAX_FILES_BYTES }) : body, native);
  } catch {
    return undefined;
  }
}

function requireUncacheable({ headers }: Answer, path: string): void {
  const rule = headers['cache-control'] ?? '';
  if (!/no-cache|no-store|max-age=0\b/.test(rule))
    throw new InputError(`${path} arrives with Cache-Control "${rule}", so browsers would keep it. ${REMEDY}`);
}
