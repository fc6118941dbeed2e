import { createHmac } from 'node:crypto';
import { createDecoder } from 'fast-jwt';

export type TokenFault = 'token-missing' | 'not-a-token' | 'other-secret' | 'token-expired' | 'wrong-claims';

const decode = createDecoder();

/** Why a token that has been refused was no good. It is for the operator, and decides nothing. */
export function tokenFault(token: string, secrets: string[]): TokenFault {
  if (token === '') return 'token-missing';
  try {
    const { exp } = decode(token);
    const signed = token.slice(0, token.lastIndexOf('.'));
    const isSignedWith = (secret: string): boolean =>
      token === `${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`;
    if (!secrets.some(isSignedWith)) return 'other-secret';
    return exp * 1000 < Date.now() ? 'token-expired' : 'wrong-claims';
  } catch {
    return 'not-a-token';
  }
}
