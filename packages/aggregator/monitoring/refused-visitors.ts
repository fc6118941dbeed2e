import type { TokenFault } from '../access/token-fault.js';
import type { Cause } from '../rounds/refusal.js';
import type { Verdict } from './gate.js';
import type { Health, Problem } from './health-schema.js';
import type { Places } from './places.js';
import { REPORT_REMEDIES, type Visitors } from './visitors.js';

/** Anyone can name an origin, so only the commonest are shown. */
const ORIGINS_SHOWN = 3;
const RESTART = 'and restart the server';

type Words = [because: string, remedy: string];

/** What keeps visitors out, by what this replica has seen of their requests. */
export function refusedVisitors(
  visitors: Visitors,
  places: Places,
  { setup, guests }: Pick<Health, 'setup' | 'guests'>,
): Problem[] {
  const { origin, token, rate, report } = visitors.gates;
  const shared = sharedAddress(visitors, places, guests);
  const checks = [
    ['refused-origin', origin, (reasons) => originWords(reasons, places)],
    ['refused-token', token, ([reason]) => tokenWords(places)[reason as TokenFault]],
    ['rate-limited', shared ? undefined : rate, () => rateWords(places)],
    [
      'refused-reports',
      report,
      ([cause]) => [`their reports end as "${cause}"`, REPORT_REMEDIES[cause as Cause] ?? ''],
    ],
  ] satisfies [Problem['kind'], unknown, (reasons: string[]) => Words][];
  const found = checks.flatMap(([kind, gate, words]) => {
    const verdict = gate?.verdict(setup.firstReport.isDone);
    return verdict ? [problemOf(kind, verdict, words(verdict.reasons))] : [];
  });
  return shared ? [...found, shared] : found;
}

function problemOf(kind: Problem['kind'], { isShut, count }: Verdict, [because, remedy]: Words): Problem {
  if (!isShut) return { kind: 'many-refusals', what: `Some visitors are refused, because ${because}.`, remedy };
  const extent = count === 1 ? 'The latest request was refused' : `The last ${count} requests were all refused`;
  return { kind, severity: 'stops-visitors', what: `Visitors are refused, because ${because}. ${extent}.`, remedy };
}

function originWords(reasons: string[], places: Places): Words {
  const origins = reasons.filter(Boolean).slice(0, ORIGINS_SHOWN);
  if (origins.length === 0)
    return [
      'their page has no origin that can be allowed, as when it is opened from a file or in a sandboxed frame',
      `Serve the page over HTTP or HTTPS. Then add its origin to ${places.setting('allowedOrigins')}, ${RESTART}.`,
    ];
  const quoted = origins.map((origin) => `"${origin}"`).join(' or ');
  return [
    `pages at ${origins.join(' and ')} may not call this server`,
    `If it is your own site, add ${quoted} to ${places.setting('allowedOrigins')}, ${RESTART}.`,
  ];
}

function tokenWords({ setting, keys }: Places): Record<TokenFault, Words> {
  return {
    'token-missing': [
      'they send no token',
      `Have your site's token route answer with mintToken(), and name that route in the snippet's data-token-url. To take visitors without a token in a live deployment, set ${setting('enrolment')} to "guests", ${RESTART}.`,
    ],
    'not-a-token': [
      'what they send as a token is not one',
      `Have your site's token route answer with nothing but the text from mintToken(), signed with the first "enrolment" secret of ${keys}.`,
    ],
    'other-secret': [
      'their tokens are signed with another secret',
      `Have your backend sign tokens with the first "enrolment" secret of ${keys}. If that file has changed since the server started, restart the server.`,
    ],
    'token-expired': [
      'their tokens have expired',
      "Mint a new token for each request to your site's token route, and let no cache keep it. Check the clocks of your backend and of this server.",
    ],
    'wrong-claims': [
      'their tokens are not valid yet, last longer than a day, or lack a claim',
      'Check the clocks of your backend and of this server. A token needs "sub", "aud" set to "hushrec", and "exp" in seconds, at most a day ahead.',
    ],
  };
}

function rateWords({ setting }: Places): Words {
  return [
    'their address has made too many requests',
    `Behind a proxy, have it send X-Forwarded-For, and set ${setting('proxyHops')} to the number of proxies. Otherwise raise ${setting('limits.requestsPerMinute')}. Then restart the server.`,
  ];
}

function sharedAddress(visitors: Visitors, { setting }: Places, guests: Health['guests']): Problem | undefined {
  const isCapped = visitors.shareOneAddress && (guests?.turnedAway.address ?? 0) > 0;
  if (!visitors.wereLimitedTogether && !isCapped) return undefined;
  return {
    kind: 'rate-limited',
    severity: 'stops-visitors',
    what: `All visitors count as one address, your proxy's, and that address has reached ${isCapped ? "a guest's daily cap" : 'its limit of requests'}.`,
    remedy: `Set ${setting('proxyHops')} to the number of proxies in front of the server, which is usually 1, ${RESTART}.`,
  };
}
