import { createHmac, randomBytes } from 'node:crypto';
import { KEY_BYTES } from '@hushrec/shared/protocol';
import { decrypt, encrypt } from '../cipher.js';
import type { Database } from './schema.js';

/** 132 bits, as for an account. */
const HASH_DIGITS = 22;

export type Hash = (text: string) => string;

/**
 * The keys under which guests' addresses are hashed, one for each day. There are few enough addresses to try them all,
 * so only the key's destruction hides them. Each is random, so nothing that outlasts its row can give it back.
 * No transaction reads this table, since its lock would keep PostgreSQL from scrubbing it.
 */
export class GuestKeys {
  constructor(
    private readonly db: Database,
    private readonly storageKey: Uint8Array,
  ) {}

  /** Undefined until the day's first report. */
  async find(day: number): Promise<Hash | undefined> {
    const row = await this.db.selectFrom('guest_keys').select('secret').where('day', '=', day).executeTakeFirst();
    const key = row && decrypt(row.secret, this.storageKey);
    return key && ((text) => createHmac('sha256', key).update(text).digest('base64url').slice(0, HASH_DIGITS));
  }

  /** Makes the day's key, unless some replica has. */
  async of(day: number): Promise<Hash> {
    const known = await this.find(day);
    if (known) return known;
    await this.db
      .insertInto('guest_keys')
      .values({ day, secret: encrypt(randomBytes(KEY_BYTES), this.storageKey) })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    const made = await this.find(day);
    if (made) return made;
    throw new Error("The day's key for guests' addresses cannot be read. Check that all replicas have one keys.json.");
  }

  /** Says whether there were any. Another replica may be in tomorrow already, and a later key comes from a wrong clock. */
  async destroyOthers(today: number): Promise<boolean> {
    const days = (await this.db.selectFrom('guest_keys').select('day').execute()).map(({ day }) => day);
    const others = days.filter((day) => day !== today && day !== today + 1);
    if (others.length > 0) await this.db.deleteFrom('guest_keys').where('day', 'in', others).execute();
    return others.length > 0;
  }
}
