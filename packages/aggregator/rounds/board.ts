import { EventEmitter } from 'node:events';
import { canonicalJson, toHex } from '@hushrec/shared/encoding';
import { type Plan, planIdOf, signStatus, type Status } from '@hushrec/shared/protocol';
import type { HeldKey, KeyRing } from '../access/key-ring.js';
import type { Keys } from '../access/keys.js';
import { nativeSign } from '../native-crypto.js';
import { manifestIn } from '../store/models.js';
import type { LateRound, Runs, SiteState } from '../store/runs.js';
import { NOTHING, type RoundKey } from '../store/schema.js';

/** The round that a report is for. */
export interface Round extends RoundKey {
  plan: Plan;
  planId: string;
}

export interface Current extends Round, Omit<SiteState, 'plan'> {
  signed: Signed;
  late?: Round & Omit<LateRound, 'plan'>;
}

/** An answer to `GET /v1/round`. */
export interface Signed {
  fields: Omit<Status, 'signature'>;
  bytes: Uint8Array;
  signature: string;
}

/** This replica's copy of where training stands. It may lag; every decision is checked again in a transaction. */
export class Board extends EventEmitter<{ change: [current: Current, before?: Current] }> {
  current!: Current;
  /** What opens the current round's reports. The status names the first. */
  sealingKeys: HeldKey[] = [];
  /** Those, and what opens late reports. */
  openingKeys: HeldKey[] = [];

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
    const late = await this.runs.late();
    const lateKeys = late?.state === 'open' ? await this.ring.lateKeys(late.run, this.openingKeys) : [];
    // Another refresh may have overtaken this one.
    if (isKnown()) return this.current;
    const before = this.current as Current | undefined;
    [this.sealingKeys, this.openingKeys] = [sealingKeys, [...sealingKeys, ...lateKeys]];
    const { plan, planId } = planIn(state);
    const { signing, formerKeys } = this.keys;
    const manifests = [
      [state.model, state.phase === 'open' && state.modelBytes && manifestIn(state.modelBytes)],
      [state.serving, state.servingBytes && manifestIn(state.servingBytes)],
      [state.catalogueModel, state.catalogueBytes && manifestIn(state.catalogueBytes)],
    ].filter(([, manifest]) => manifest);
    const signed = this.sign({
      version: 1,
      sequence: state.sequence,
      plan,
      round: state.phase === 'open' ? { index: state.round, model: state.model } : null,
      model: state.serving,
      catalogue: state.catalogueModel || undefined,
      manifests: manifests.length > 0 ? Object.fromEntries(manifests) : undefined,
      sealingKey: sealingKeys.length > 0 ? toHex(sealingKeys[0].publicKey) : this.ring.idleKey,
      signingKey: toHex(signing.publicKey),
      formerKeys,
      helperKeys: plan.trust === 'split' ? this.helperKeys : undefined,
    });
    this.current = { ...state, plan, planId, signed, late: late && { ...late, ...planIn(late), round: 0 } };
    this.emit('change', this.current, before);
    return this.current;
  }

  sign(fields: Signed['fields']): Signed {
    const status = signStatus(fields, this.keys.signing.secretKey, nativeSign);
    return { fields, bytes: canonicalJson(status), signature: status.signature };
  }
}

function planIn(record: { plan: string }): Pick<Round, 'plan' | 'planId'> {
  const plan: Plan = JSON.parse(record.plan);
  return { plan, planId: planIdOf(plan) };
}

/** Changes with the published catalogue, and with nothing else. */
export function publishedFingerprint({ catalogueFingerprint, liveFingerprint }: Current): string {
  return catalogueFingerprint || toHex(liveFingerprint ?? NOTHING);
}

export function isUnderWay({ phase }: Pick<Current, 'phase'>): boolean {
  return phase === 'open' || phase === 'closing';
}
