// What went wrong in opening a PostgreSQL URL, and what to do. A URL can hold a password, so it is never quoted.

import { DiskFullError, namingFullDisk } from '../disk-full.js';

export const POSTGRES_DATA = "PostgreSQL's data";

type Failure = NodeJS.ErrnoException & { cert?: { subjectaltname?: string; subject?: { CN?: string } } };

const VERIFIED = 'sslmode=verify-full&sslrootcert=FILE';
const ENCODING = 'In a URL, percent-encode any of @ : / ? # % that the password has, such as %23 for #.';
/** In psql these check no host name, and the first three no certificate either. */
const LAX_MODES = ['allow', 'prefer', 'require', 'verify-ca'];
const UNKNOWN_AUTHORITY = /^(SELF_SIGNED_CERT_IN_CHAIN|UNABLE_TO_VERIFY_LEAF_SIGNATURE|UNABLE_TO_GET_ISSUER_CERT)/;
/** An @ in the path, the fragment or a query with no path: a password's / ? or # has cut the host short. */
const MISREAD = /^[^/]*\/\/[^/?#]*(\/[^?#]*|\?[^/]*|[^#]*#.*)@/;

export function explainPostgresFailure(url: string, failure: Failure): string {
  // Then the host, port or database that the failure names is a piece of the password.
  if (failure.code === 'ERR_INVALID_URL' || failure instanceof URIError || MISREAD.test(url))
    return `Cannot open the database: \`database\` does not read as postgres://user:password@host:port/name. ${ENCODING}`;
  const named = namingFullDisk(failure, POSTGRES_DATA);
  if (named instanceof DiskFullError) return named.message;
  const query = new URLSearchParams(url.split('?').slice(1).join('?'));
  const known = tlsFault(failure, query) ?? accessFault(failure);
  if (known) return `Cannot open the database: ${known}`;
  return `Cannot open the database (${failure.message || failure.code}). Check \`database\` and that PostgreSQL is up.`;
}

function tlsFault({ code = '', message, path, cert }: Failure, query: URLSearchParams): string | undefined {
  const mode = query.get('sslmode') ?? process.env.PGSSLMODE ?? '';
  const isLikePsql = query.get('uselibpqcompat') === 'true';
  const strictness =
    LAX_MODES.includes(mode) && !isLikePsql ? ` Unlike psql, the driver reads sslmode=${mode} as verify-full.` : '';
  const unchecked = `To encrypt with no check, which lets anyone on the network pose as the server, set sslmode=no-verify${isLikePsql ? ' and remove uselibpqcompat' : ''}.`;

  const file = ['sslrootcert', 'sslcert', 'sslkey'].find((name) => query.get(name) === path);
  if (file)
    return `its ${file} file, ${path}, cannot be read (${code}). Give the absolute path of a readable PEM file.`;
  if (code === 'DEPTH_ZERO_SELF_SIGNED_CERT')
    return `its certificate is self-signed.${strictness} Set ${VERIFIED} in the URL, where FILE is a copy of that certificate. ${unchecked}`;
  if (UNKNOWN_AUTHORITY.test(code))
    return `the authority that signed its certificate is ${query.has('sslrootcert') ? 'not in the sslrootcert file' : 'unknown here'}.${strictness} Set ${VERIFIED} in the URL, where FILE is that authority's certificate, which your provider publishes. ${unchecked}`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return `its certificate is for ${cert?.subjectaltname ?? cert?.subject?.CN}, and the URL has another host.${strictness} Connect by a name in the certificate. To check only the authority, which lets any server that it has signed for pose as this one, set uselibpqcompat=true&sslmode=verify-ca&sslrootcert=FILE.`;
  if (code === 'CERT_HAS_EXPIRED' || code === 'CERT_NOT_YET_VALID')
    return `its certificate, or its authority's, ${code === 'CERT_HAS_EXPIRED' ? 'has expired' : 'is not valid yet'} by this machine's clock.${strictness} Renew the certificate.`;
  if (message.includes('verify-ca requires'))
    return "sslmode=verify-ca needs an authority to check against. Add sslrootcert=FILE to the URL, with that authority's certificate.";
  if (message.includes('does not support SSL'))
    return `the server does not offer TLS.${['allow', 'prefer'].includes(mode) ? ` Unlike psql, the driver does not go on without it under sslmode=${mode}.` : ''} Set ssl = on there, with a certificate. To send everything unencrypted, on a network that you trust, set sslmode=disable in the URL.`;
  // PostgreSQL's words from version 14, its words before that, and PgBouncer's.
  if (/pg_hba\.conf.*(no encryption|SSL off)|SSL required/.test(message))
    return `the server refuses this login without TLS. Set ${VERIFIED} in the URL, where FILE is the certificate of the server's authority.`;
  return undefined;
}

/** PgBouncer gives one code for everything, so its refusals are known by their words. */
function accessFault({ code, message }: Failure): string | undefined {
  if (code === '28P01' || /(password|SASL) authentication failed|password must be a/.test(message))
    return `the password is wrong or missing, or the user does not exist. Correct them in \`database\`. ${ENCODING}`;
  if (message.includes('pg_hba.conf'))
    return "the server's pg_hba.conf does not admit this user from this address. Add a hostssl line for it there, and reload.";
  if (code === '3D000' || message.includes('no such database'))
    return 'the server is up, but the database that the URL names does not exist there. Correct the name, or make it with CREATE DATABASE.';
  if (message.includes('permission denied for schema'))
    return `${message}, so the tables cannot be made. Give the database to this user: ALTER DATABASE name OWNER TO user.`;
  const parameter = /unsupported startup parameter[^:]*: (\w+)/.exec(message)?.[1];
  return parameter && `the pooler refuses a start-up parameter. Remove ${parameter} from the URL.`;
}
