import { createSigner, createVerifier } from 'fast-jwt';
import { z } from 'zod';
import { InputError } from '@hushrec/shared/errors';

const AUDIENCE = 'hushrec';
export const MAX_LIFETIME_SECONDS = 86_400;
/** How far the clock of the app's backend may be from this server's. */
export const CLOCK_SKEW_SECONDS = 30;

const claimsSchema = z.object({
  sub: z.string().min(1).max(256),
  aud: z.unknown(),
  exp: z.number(),
  nbf: z.number().optional(),
});

export interface TokenOptions {
  /** The first entry of `enrolment` in the aggregator's keys.json. */
  secret: string;
  /** The app's own id of the signed-in user. The aggregator stores only a keyed hash of it. */
  account: string;
  /** Default 900, at most a day. */
  lifetimeSeconds?: number;
}

/**
 * Makes the token with which a device enrols: a JWT signed with HS256. Call it in the app's backend.
 *
 * @example
 * app.get('/hushrec-token', (request, response) => response.send(mintToken({ secret, account: request.user.id })));
 */
export function mintToken({ secret, account, lifetimeSeconds = 900 }: TokenOptions): string {
  if (!/^[0-9a-f]{64}$/.test(secret))
    throw new InputError('secret must be the first entry of "enrolment" in keys.json: 64 hex digits.');
  if (!claimsSchema.shape.sub.safeParse(account).success)
    throw new InputError('account must be a string of 1 to 256 characters.');
  if (!(lifetimeSeconds >= 1 && lifetimeSeconds <= MAX_LIFETIME_SECONDS)) {
    throw new InputError(`lifetimeSeconds must be from 1 to ${MAX_LIFETIME_SECONDS}, not ${lifetimeSeconds}.`);
  }
  return createSigner({
    key: secret,
    algorithm: 'HS256',
    sub: account,
    aud: AUDIENCE,
    expiresIn: lifetimeSeconds * 1000,
  })({});
}

/**
 * Gives a function from a token to its account, or to undefined if the token is not good now. `unsetDate` is a second
 * reading of the time, so that setting this machine's clock does not lock every device out.
 */
export function accountReader(
  secrets: string[],
  unsetDate = (): number => Date.now(),
): (token: string) => string | undefined {
  const verifiers = secrets.map((key) =>
    createVerifier({
      key,
      algorithms: ['HS256'],
      allowedAud: AUDIENCE,
      requiredClaims: ['sub', 'aud', 'exp'],
      ignoreExpiration: true,
      ignoreNotBefore: true,
    }),
  );
  return (token) => {
    for (const verify of verifiers) {
      try {
        const { sub, exp, nbf = 0 } = claimsSchema.parse(verify(token));
        const [from, until] = [
          Math.max(nbf, exp - MAX_LIFETIME_SECONDS) - CLOCK_SKEW_SECONDS,
          exp + CLOCK_SKEW_SECONDS,
        ];
        return [Date.now(), unsetDate()].some((date) => date >= from * 1000 && date <= until * 1000) ? sub : undefined;
      } catch {
        // It may be signed with the previous secret.
      }
    }
    return undefined;
  };
}
