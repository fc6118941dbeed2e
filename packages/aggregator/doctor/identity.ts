import { parseAs, toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { isSigned, type Status, statusSchema } from '@hushrec/shared/protocol';
import type { Keys } from '../access/keys.js';
import { native } from '../native-crypto.js';
import { warning } from './checklist.js';
import type { Echo } from './probe.js';
import type { Answer, Site } from './site.js';

/** Automatic renewal comes well before this, so a certificate with less has probably been forgotten. */
const RENEWAL_DAYS = 7;
const RESTART = 'Copy keys.json to every replica, and restart them.';

export function checkTls(site: Site, { certificate }: Answer, isHelper: boolean): string {
  if (!certificate) {
    if (site.isLoopback)
      throw warning('This URL uses plain HTTP on this machine. Check the public https:// address as well.');
    if (isHelper)
      throw warning("This URL uses plain HTTP. The leader's calls are encrypted anyway, but the dashboard needs TLS.");
    throw new InputError(
      'This URL uses plain HTTP, which exposes tokens and cannot be called from an https page. Put a proxy with TLS in front.',
    );
  }
  if (certificate.fault)
    throw new InputError(
      `The certificate is not trusted (${certificate.fault}). Serve a current one for ${site.url.hostname}, with its whole chain. For a private authority, set NODE_EXTRA_CA_CERTS.`,
    );
  const days = Math.floor((certificate.expiresAt - Date.now()) / 86_400_000);
  if (days < RENEWAL_DAYS) throw warning(`The certificate expires within ${RENEWAL_DAYS} days. Renew it.`);
  return `The certificate is good for ${days} more days.`;
}

/** Throws unless the answer has the status that the server itself gives. */
export function requireStatus(answer: Answer, expected: number, request: string): void {
  const { status, headers } = answer;
  if (status === expected) return;
  if (status >= 300 && status < 400 && headers.location)
    throw new InputError(
      `${request} is redirected to ${headers.location.replace(/[?#].*|(?<=\/\/)[^/]*@/g, '')}, and a browser's preflight follows no redirect. Use the final address, here and in the app.`,
    );
  const remedy =
    status >= 500
      ? 'Check that the server is up and that the proxy has its address, and read both their logs.'
      : 'Check the URL, and have the proxy pass on all of /v1/ with no sign-in or filter.';
  throw new InputError(`${request} gave status ${status}. ${remedy}`);
}

export function statusIn(answer: Answer): Status {
  requireStatus(answer, 200, 'GET /v1/round');
  try {
    const status = JSON.parse(answer.body.toString());
    parseAs(statusSchema, status, 'The status');
    if (isSigned(status, native)) return status;
  } catch {
    // The same remedy as for a wrong signature.
  }
  throw new InputError(
    'GET /v1/round gave no signed status. Check that the URL leads to Hushrec, and that the proxy leaves bodies as they are.',
  );
}

export function checkKeys(
  { signingKey, sealingKey }: Status,
  { signing, sealing, formerKeys }: Keys,
  echo?: Echo,
): string {
  if (formerKeys.some(({ key }) => key === signingKey))
    throw new InputError(`The server still signs with a key that was rotated. ${RESTART}`);
  if (signingKey !== toHex(signing.publicKey))
    throw new InputError(
      `The server signs with ${signingKey}, which is not this folder's key. Give this deployment's URL, or the folder that the server runs from.`,
    );
  if (echo && (echo.fileKey ?? sealingKey) !== toHex(sealing[0].publicKey))
    throw new InputError(`The server's sealing key differs from the key in this folder. ${RESTART}`);
  return "The status is signed with this folder's key.";
}

/** Throws unless the deployment itself answered a probe with a body. */
export function requireEcho(answer: Answer, path: string): string {
  if (answer.echo) return `POST ${path} reaches the server that has this folder's keys.`;
  const isFromHushrec = answer.headers['content-type']?.startsWith('application/problem+json');
  if (!isFromHushrec) requireStatus(answer, 204, `POST ${path}`);
  throw new InputError(
    `POST ${path} did not reach a server that knows this folder's admin secret (status ${answer.status}). Check the URL, and restart the server with this version of Hushrec and this keys.json. Also have the proxy leave Content-Type and response headers alone.`,
  );
}
