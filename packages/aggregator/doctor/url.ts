import { randomUUID } from 'node:crypto';
import type { Status } from '@hushrec/shared/protocol';
import { mintToken } from '../access/tokens.js';
import { checkAccept, checkAccountCache, checkModel, checkOriginCache, checkStatusCache } from './caches.js';
import { type Checklist, needs, skipped } from './checklist.js';
import { compareClock } from './clock.js';
import { checkCors, originsToTry } from './cors.js';
import type { Deployment } from './folder.js';
import { checkKeys, checkTls, requireEcho, statusIn } from './identity.js';
import { checkCallSize, checkProxyHops, checkReportSize, checkTokens, checkWebSocket } from './proxy.js';
import { type Answer, type Site, unseen } from './site.js';

const SUSPECT = 'that the server and its proxy are up, and that no firewall drops the request';
/** Enough for one check. */
const TOKEN_SECONDS = 60;

export async function checkUrl(list: Checklist, site: Site, deployment: Deployment): Promise<void> {
  const { isHelper } = deployment;
  let first: Answer | undefined;
  await list.run('connection', SUSPECT, async () => {
    first = await site.ask(unseen(isHelper ? '/healthz' : '/v1/round'));
    return `${site.url.origin} answers.`;
  });
  const isPrivate = await list.run('tls', SUSPECT, () => checkTls(site, needs(first, 'connection'), isHelper));
  const posted = await (isHelper ? checkHelper : checkLeader)(list, site, deployment, first, isPrivate);
  await list.run('proxy-hops', SUSPECT, () => {
    const answer = needs(
      [posted, first].find((each) => each?.echo),
      isHelper ? 'identity' : 'posting',
    );
    return checkProxyHops(answer, needs(answer.echo, 'identity'));
  });
  await list.run('url-clock', SUSPECT, () => {
    // No cache keeps the answer to a POST. A proxy puts its own time in Date, so the server's is in the echo.
    const { headers, echo, receivedAt } = needs(posted ?? first, 'connection');
    const times = {
      'the URL': Date.parse(headers.date ?? '') + Number(headers.age ?? 0) * 1000,
      'the server': echo?.now ?? NaN,
    };
    const known = Object.entries(times).filter(([, time]) => Number.isFinite(time));
    if (known.length === 0) throw skipped('The response has no Date header.');
    return known.map(([whose, time]) => compareClock(whose, time - receivedAt))[0];
  });
}

/** Devices never call a helper, so it has no status, CORS or tokens. Gives the answer to its first POST. */
async function checkHelper(
  list: Checklist,
  site: Site,
  { keys }: Deployment,
  first?: Answer,
): Promise<Answer | undefined> {
  let posted: Answer | undefined;
  const isOurs = await list.run('identity', SUSPECT, async () => {
    needs(first, 'connection');
    needs(keys, 'keys');
    return requireEcho((posted = await site.ask('/v1/helper', { method: 'POST' })), '/v1/helper');
  });
  await list.run('body-size', SUSPECT, () => checkCallSize(needs(isOurs && site, 'identity')));
  return posted;
}

/** Gives the answer to its first POST. */
async function checkLeader(
  list: Checklist,
  site: Site,
  { config, keys, plan }: Deployment,
  first: Answer | undefined,
  isPrivate: boolean,
): Promise<Answer | undefined> {
  const run = (check: string, work: () => Promise<string>): Promise<boolean> => list.run(check, SUSPECT, work);
  let status: Status | undefined;
  let posted: Answer | undefined;
  const isOurs = await run('identity', async () => {
    status = statusIn(needs(first, 'connection'));
    return checkKeys(status, needs(keys, 'keys'), first?.echo);
  });
  const posts = await run('posting', async () => {
    needs(isOurs || first?.echo, 'identity');
    return requireEcho((posted = await site.ask('/v1/reports', { method: 'POST' })), '/v1/reports');
  });
  const takesProbes = posts || first?.echo !== undefined;
  /** What is public is checked on any Hushrec server, whatever its keys. */
  const served = (): Site => needs(status && site, 'identity');
  const origins = (): string[] => needs(config, 'config').allowedOrigins;
  function newToken(): string | undefined {
    needs(takesProbes, 'posting');
    if (config?.enrolment === 'open') return undefined;
    needs(isPrivate, 'tls');
    const [secret] = needs(keys, 'keys').enrolment;
    return mintToken({ secret, account: `doctor-${randomUUID()}`, lifetimeSeconds: TOKEN_SECONDS });
  }

  const cors = run('cors', () => checkCors(served(), origins(), posts));
  await Promise.all([
    run('status-cache', () => checkStatusCache(served(), takesProbes)),
    run('origin-cache', () => checkOriginCache(served(), origins())),
    run('account-cache', () => checkAccountCache(served(), newToken)),
    run('accept', async () => checkAccept(needs(status, 'identity'), needs(first, 'connection'))),
    run('model', () => checkModel(site, needs(status, 'identity'), config?.allowedOrigins ?? [])),
    run('tokens', () => {
      const token = newToken();
      if (!token) throw skipped('Enrolment is open.');
      return checkTokens(site, token);
    }),
    run('body-size', () =>
      checkReportSize(needs(posts && site, 'posting'), [needs(status, 'identity').plan, plan ?? []].flat()),
    ),
  ]);
  // An origin that the server does not know would be counted as a refusal, and "cors" has reported it.
  const [origin] = (await cors) ? originsToTry(origins()) : [];
  await run('websocket', () => checkWebSocket(served(), origin));
  return posted;
}
