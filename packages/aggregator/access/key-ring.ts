import { createHmac } from 'node:crypto';
import { toHex } from '@hushrec/shared/encoding';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { retireInherited } from '../compat/inherited-keys.js';
import { native, type SealingKey } from '../native-crypto.js';
import type { SiteState } from '../store/runs.js';
import { EVERY_ROUND, type StoredKey } from '../store/sealing-keys.js';
import type { Store } from '../store/store.js';

// A sealing key opens the reports of one round, and is destroyed when that stops taking them. Within a long round it is
// replaced as well. A device resends a scheduled report, as it was sealed, for as long as its round is open, so only a
// live round can let go of a key before its end.

const HOUR_MILLISECONDS = DAY_MILLISECONDS / 24;
/** A key is offered for this long at most. Replicas of an earlier release have as long to be upgraded. */
export const OFFERED_MILLISECONDS = 12 * HOUR_MILLISECONDS;
/** A page may send a live report, or resend one, for an hour after it read the status. The second hour is a margin. */
export const GRACE_MILLISECONDS = 2 * HOUR_MILLISECONDS;
/** Ages are stored this often, so a restart sets them back by no more. */
const AGEING_MILLISECONDS = 60_000;
/** Above every key's number. */
const AFTER_ALL = 2 ** 31 - 1;

type Stage = Pick<SiteState, 'run' | 'round' | 'phase' | 'sequence'>;

export interface HeldKey extends StoredKey, SealingKey {
  /** The reading of `performance.now()` at which its age was zero. */
  origin: number;
}

/**
 * Makes, replaces and destroys the leader's sealing keys. The calendar can have a key replaced, which is harmless. Only
 * time for which a server has run can have one destroyed, so setting the clock loses no report.
 */
export class KeyRing {
  /** What the status names while no round takes reports. Nothing is ever sealed to it. */
  readonly idleKey: string;
  private agedAt = performance.now();
  private sweptAt?: string;
  private scrubsAgain = false;

  constructor(
    private readonly store: Store,
    secret: Uint8Array,
  ) {
    this.idleKey = toHex(native.keyPair(createHmac('sha256', secret).update('no open round').digest()).publicKey);
  }

  /** The keys that open reports now, the one to offer first. A new round gets its first key here. */
  async keysFor({ run, round, phase }: Stage, held: HeldKey[]): Promise<HeldKey[]> {
    const { sealingKeys } = this.store;
    let stored = await sealingKeys.of(phase === 'open' ? { run, round } : EVERY_ROUND);
    if (phase === 'open' && !stored.some((key) => key.number >= 0 || key.run === EVERY_ROUND.run)) {
      await sealingKeys.add({ run, round }, 0);
      stored = await sealingKeys.of({ run, round });
    }
    return stored.map((key) => holding(key, held));
  }

  /** The keys of a round that takes late reports. None of them is offered. */
  async lateKeys(run: number, held: HeldKey[]): Promise<HeldKey[]> {
    return (await this.store.sealingKeys.of({ run, round: 0 })).map((key) => holding(key, held));
  }

  /** Has another key offered from now on. */
  async replace([offered]: HeldKey[]): Promise<void> {
    if (offered?.run === EVERY_ROUND.run) await retireInherited(this.store.engine);
    else if (offered) await this.store.sealingKeys.add(offered, offered.number + 1);
  }

  /** Does whatever is due. Most passes ask the database nothing. */
  async tend(stage: Stage, keys: HeldKey[], keepsAll: boolean): Promise<void> {
    const now = performance.now();
    const isAgeing = now - this.agedAt >= AGEING_MILLISECONDS;
    try {
      if (isAgeing) await this.storeAges(keys, now);
      if (keys.length > 0 && this.isDue(keys[0])) await this.replace(keys);
      await this.sweep(stage, oldestNeeded(stage, keys, keepsAll), isAgeing);
    } catch (error) {
      // Time without the database does not count, since another replica may have gone on offering an old key.
      for (const key of keys) key.origin = performance.now() - key.age;
      throw error;
    }
  }

  private async storeAges(keys: HeldKey[], now: number): Promise<void> {
    for (const key of keys) {
      if (key !== keys[0] && key.age >= GRACE_MILLISECONDS) continue;
      const age = Math.floor(now - key.origin);
      await this.store.sealingKeys.noteAge(key, age);
      key.age = age;
    }
    this.agedAt = now;
  }

  private isDue({ run, createdAt, age }: HeldKey): boolean {
    const { engine, clock } = this.store;
    // A replica of an earlier release opens only what is sealed to keys.json, and SQLite has no replicas.
    if (run === EVERY_ROUND.run) return engine.kind === 'sqlite' || age >= OFFERED_MILLISECONDS;
    return Math.max(age, clock.date() - clock.date(createdAt)) >= OFFERED_MILLISECONDS;
  }

  private async sweep({ run, round, sequence }: Stage, number: number, isAgeing: boolean): Promise<void> {
    const place = `${sequence} ${number}`;
    if (place !== this.sweptAt) {
      // The first pass scrubs in any case, since the last process may have died between the two steps.
      const needsScrub = (await this.store.sealingKeys.destroyBefore({ run, round }, number)) || !this.sweptAt;
      this.scrubsAgain ||= needsScrub;
      if (needsScrub) await this.store.engine.scrub();
      this.sweptAt = place;
    } else if (isAgeing && this.scrubsAgain) {
      // PostgreSQL keeps a deleted row for transactions that began before the deletion.
      await this.store.engine.scrub();
      this.scrubsAgain = false;
    }
  }
}

function holding(key: StoredKey, held: HeldKey[]): HeldKey {
  const known = held.find(({ secret }) => Buffer.compare(secret, key.secret) === 0);
  const origin = Math.min(known?.origin ?? Infinity, performance.now() - key.age);
  return { ...(known ?? native.keyPair(key.secret)), ...key, origin };
}

/** The lowest number among the round's keys that a report may still be sealed to. */
function oldestNeeded({ phase }: Stage, keys: HeldKey[], keepsAll: boolean): number {
  if (phase !== 'open') return AFTER_ALL;
  // Whatever was offered before a key that has been there for the whole grace is out of use.
  const outlasting = keepsAll ? undefined : keys.find(({ number, age }) => number >= 0 && age >= GRACE_MILLISECONDS);
  return outlasting?.number ?? -AFTER_ALL;
}
