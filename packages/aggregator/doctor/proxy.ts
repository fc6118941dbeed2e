import { randomBytes } from 'node:crypto';
import { InputError } from '@hushrec/shared/errors';
import { isLive, MAX_LIVE_REPORT_BYTES, MAX_REPORT_BYTES, type Plan, reportSizes } from '@hushrec/shared/protocol';
import { MAX_SHARES_AT_ONCE } from '../split/api.js';
import { skipped, warning } from './checklist.js';
import { requireStatus } from './identity.js';
import type { Echo } from './probe.js';
import { type Answer, type Site, unseen } from './site.js';

/** A leader's largest call is a batch of shares with their plan. A helper takes shares of up to 1 KiB, and they are far less. */
const HELPER_CALL_BYTES = MAX_SHARES_AT_ONCE * 1024;

export async function checkTokens(site: Site, token: string): Promise<string> {
  const budget = await site.ask(unseen('/v1/budget'), { token });
  const report = await site.ask('/v1/reports', { method: 'POST', token });
  for (const [path, { echo }] of Object.entries({ '/v1/budget': budget, '/v1/reports': report }))
    if (echo && !echo.hasToken)
      throw new InputError(`The Authorization header does not reach ${path}. Have the proxy pass it on as it is.`);
  if (budget.status === 401 && budget.echo)
    throw new InputError(
      'The server refuses a token from this keys.json. Restart it if "enrolment" was rotated, and compare the clocks.',
    );
  requireStatus(budget, 200, 'GET /v1/budget');
  if (!budget.echo) throw skipped('It needs "account-cache" to pass.');
  return 'A token from this keys.json arrives and is accepted.';
}

export async function checkReportSize(site: Site, plans: Plan[]): Promise<string> {
  const bytes = Math.max(...plans.flatMap(({ trust, rounds }) => rounds.flatMap((round) => reportSizes(trust, round))));
  const remedy = raiseLimit(MAX_REPORT_BYTES);
  if (!(await arrives(site, '/v1/reports', bytes)))
    throw new InputError(
      `This deployment's reports have up to ${bytes} bytes, but a request of that size does not reach the server. ${remedy}`,
    );
  if (plans.some(isLive) && !(await arrives(site, '/v1/reports', MAX_LIVE_REPORT_BYTES)))
    throw warning(
      `Today's reports of ${bytes} bytes arrive, but larger requests do not, and reports grow with your traffic and catalogue. ${remedy}`,
    );
  return `Reports of ${bytes} bytes arrive whole.`;
}

export async function checkCallSize(site: Site): Promise<string> {
  if (await arrives(site, '/v1/helper', HELPER_CALL_BYTES)) return `Calls of ${HELPER_CALL_BYTES} bytes arrive whole.`;
  throw new InputError(
    `A leader's call of ${HELPER_CALL_BYTES} bytes does not arrive. ${raiseLimit(HELPER_CALL_BYTES)}`,
  );
}

function raiseLimit(bytes: number): string {
  return `Let the proxy take bodies of ${Math.ceil(bytes / 1024)} KiB (nginx: client_max_body_size), and check that it can write its temporary files.`;
}

/** A proxy may refuse by cutting the connection. Zeros are no report, whatever becomes of the probe's mark. */
async function arrives(site: Site, path: string, bytes: number): Promise<boolean> {
  const answer = await site.ask(path, { method: 'POST', body: new Uint8Array(bytes) }).catch(() => undefined);
  return answer?.echo?.bytes === bytes;
}

export function checkProxyHops({ headers, certificate }: Answer, echo: Echo): string {
  const { proxyHops, forwarded, keptClaim, isUnreadable } = echo;
  if (isUnreadable)
    throw new InputError(
      "What the proxy adds to X-Forwarded-For is not an IP address, so all visitors share one rate limit. Have it add the client's address, with or without a port.",
    );
  // The server itself speaks no TLS and sends neither header.
  if (forwarded === 0 && (certificate || headers.server || headers.via || !keptClaim))
    throw new InputError(
      `The proxy adds nothing to X-Forwarded-For, so ${proxyHops > 0 && keptClaim ? 'a visitor can claim any address' : 'all visitors share one rate limit'}. Have it add the client's address, and set proxyHops.`,
    );
  const remedy = `Set proxyHops to ${forwarded}, and restart.`;
  const seen = `The server has proxyHops ${proxyHops}, but the number of proxies that add to X-Forwarded-For at this URL is ${forwarded}`;
  if (proxyHops < forwarded) throw new InputError(`${seen}, so visitors share a proxy's rate limit. ${remedy}`);
  // Past the start of the header the server takes its first address, which is a claim only if the proxy keeps those.
  if (proxyHops > forwarded && keptClaim)
    throw new InputError(`${seen}, so a visitor can claim any address. If visitors use this URL: ${remedy}`);
  if (proxyHops > forwarded) return `${seen}. That is safe, because the proxy drops any address that a visitor claims.`;
  return `proxyHops is ${proxyHops}, which matches the number of proxies at this URL.`;
}

export async function checkWebSocket(site: Site, origin?: string): Promise<string> {
  const { status } = await site.ask('/v1/events', {
    headers: {
      connection: 'Upgrade',
      upgrade: 'websocket',
      'sec-websocket-version': '13',
      'sec-websocket-key': randomBytes(16).toString('base64'),
      ...(origin && { origin }),
    },
  });
  if (status === 101) return '/v1/events upgrades.';
  const remedy =
    status === 429
      ? 'Raise limits.sockets or limits.socketsPerAddress, and check proxyHops.'
      : 'Have the proxy speak HTTP/1.1 to the server, and pass on Upgrade, Connection and Host.';
  throw new InputError(`/v1/events gave status ${status} and no WebSocket, so devices can only poll. ${remedy}`);
}
