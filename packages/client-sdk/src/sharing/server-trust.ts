import { canonicalJson, parseAs, parseAsciiJson } from '@hushrec/shared/encoding';
import {
  digest,
  isSigned,
  leadsTo,
  planIdOf,
  type Primitives,
  type Status,
  statusSchema,
} from '@hushrec/shared/protocol';
import { asError, HushrecError } from '../errors.js';
import type { Ledger } from './ledger.js';
import type { Policy } from './policy.js';

export interface SignedStatus extends Status {
  planId: string;
}

/** Checks the shape and the signature of what `GET /v1/round` gave. Whose signature it is comes next. */
export function readStatus(bytes: Uint8Array, primitives: Primitives): SignedStatus {
  try {
    const sent = parseAsciiJson(bytes) as Status;
    const status = parseAs(statusSchema, sent, 'The status');
    if (status.round && status.round.index >= status.plan.rounds.length)
      throw new RangeError('its open round is not in its plan');
    // One digest for two manifests would let what a device has cached decide which of them it uses.
    for (const [name, manifest] of Object.entries(sent.manifests ?? {}))
      if (digest(canonicalJson(manifest), primitives) !== name) throw new RangeError('a manifest has the wrong digest');
    if (!isSigned(sent, primitives))
      throw new HushrecError(
        'bad-signature',
        "The server's status does not match its signature. Check that no proxy changes the response.",
      );
    return { ...status, planId: planIdOf(sent.plan) };
  } catch (cause) {
    throw asError(cause, 'bad-plan', "The server's status cannot be read. Check `url`, or upgrade the SDK.");
  }
}

/** Throws unless the status is current and from the pinned key, or else the first key seen. Notes it in the ledger. */
export function trustStatus(policy: Policy, ledger: Ledger, status: Status, primitives: Primitives): void {
  // A new pin from the app overrides whatever was trusted before.
  const known = policy.serverKey === undefined || ledger.server?.pin === policy.serverKey ? ledger.server : undefined;
  const trusted = known?.key ?? policy.serverKey ?? status.signingKey;
  if (!leadsTo(trusted, status.formerKeys, status.signingKey, primitives)) {
    throw new HushrecError(
      'untrusted-key',
      "The server signs with a key that this device does not trust. If you replaced the server's key, set `privacy.serverKey` to the new key.",
    );
  }
  if (known && status.sequence < known.sequence) {
    throw new HushrecError(
      'replayed-round',
      "The server's status is older than one that this device has already seen. A cache or a restored backup can cause this.",
    );
  }
  ledger.server = { key: status.signingKey, pin: policy.serverKey, sequence: status.sequence };
}
