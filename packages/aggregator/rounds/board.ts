import { EventEmitter } from 'node:events';
import { canonicalJson, toHex } from '@hushrec/shared/encoding';
import { type Plan, planIdOf, signStatus } from '@hushrec/shared/protocol';
import type { HeldKey, KeyRing } from '../access/key-ring.js';
import type { Keys } from '../access/keys.js';
import { nativeSign } from '../native-crypto.js';
import type { Runs, SiteState } from '../store/runs.js';
import { NOTHING } from '../store/schema.js';

export interface Current extends Omit<SiteState, 'plan'> {
  plan: Plan;
  planId: string;
  /** The signed answer to `GET /v1/round`. */
  status: Uint8Array;
  signature: string;
}

/** This replica's copy of where training stands. It may lag; every decision is checked again in a transaction. */
export class Board extends EventEmitter<{ change: [current: Current, before?: Current] }> {
  current!: Current;
  /** What opens the current round's reports. The status names the first. */
  sealingKeys: HeldKey[] = [];

  constructor(
    private readonly runs: Runs,
    private readonly keys: Keys,
    private readonly ring: KeyRing,
    private readonly helperKeys?: string[],
  ) {
    super();
  }

  async refresh(): Promise<Current> {
    const state = (await this.runs.state()) as SiteState;
    const isKnown = (): boolean => state.sequence <= (this.current?.sequence ?? -Infinity);
    if (isKnown()) return this.current;
    const sealingKeys = await this.ring.keysFor(state, this.sealingKeys);
    // Another refresh may have overtaken this one.
    if (isKnown()) return this.current;
    const before = this.current as Current | undefined;
    this.sealingKeys = sealingKeys;
    const plan: Plan = JSON.parse(state.plan);
    const { signing, formerKeys } = this.keys;
    const status = signStatus(
      {
        version: 1,
        sequence: state.sequence,
        plan,
        round: state.phase === 'open' ? { index: state.round, model: state.model } : null,
        model: state.serving,
        ...(state.catalogueModel && { catalogue: state.catalogueModel }),
        sealingKey: sealingKeys.length > 0 ? toHex(sealingKeys[0].publicKey) : this.ring.idleKey,
        signingKey: toHex(signing.publicKey),
        formerKeys,
        helperKeys: plan.trust === 'split' ? this.helperKeys : undefined,
      },
      signing.secretKey,
      nativeSign,
    );
    this.current = {
      ...state,
      plan,
      planId: planIdOf(plan),
      status: canonicalJson(status),
      signature: status.signature,
    };
    this.emit('change', this.current, before);
    return this.current;
  }
}

/** Changes with the published catalogue, and with nothing else. */
export function publishedFingerprint({ catalogueFingerprint, liveFingerprint }: Current): string {
  return catalogueFingerprint || toHex(liveFingerprint ?? NOTHING);
}

export function isUnderWay({ phase }: Pick<Current, 'phase'>): boolean {
  return phase === 'open' || phase === 'closing';
}
