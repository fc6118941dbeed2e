import { randomBytes } from 'node:crypto';
import { InputError } from '@hushrec/shared/errors';
import { KEY_BYTES } from '@hushrec/shared/protocol';
import { decrypt, encrypt } from '../cipher.js';
import { announce } from './models.js';
import type { Database, RoundKey } from './schema.js';
import type { Engine } from './engine.js';

/** Runs count from 1, so a key that is stored here belongs to no round yet, and is offered in every one. */
export const EVERY_ROUND = { run: 0, round: 0 };

export interface StoredKey extends RoundKey {
  /** Its place among its round's keys. Those that came from keys.json have negative ones. */
  number: number;
  secret: Uint8Array;
  createdAt: number;
  /** For how many milliseconds a server has run since it was made. */
  age: number;
}

/** The leader's sealing keys. Each is random, so nothing that outlasts its row can give it back. */
export class SealingKeys {
  private readonly db: Database;

  constructor(
    private readonly engine: Engine,
    private readonly storageKey: Uint8Array,
  ) {
    this.db = engine.db;
  }

  /** Those that open the round's reports, newest first. */
  async of(round: RoundKey): Promise<StoredKey[]> {
    const rows = await this.db
      .selectFrom('sealing_keys')
      .select(['run', 'round', 'number', 'secret', 'created_at as createdAt', 'age'])
      .where((eb) => eb.or([eb.and({ ...round }), eb.and(EVERY_ROUND)]))
      .orderBy('number', 'desc')
      .execute();
    return rows.map((row) => ({ ...row, secret: this.opened(row.secret) }));
  }

  /** Does nothing if another replica has made this key already. */
  async add(round: RoundKey, number: number): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      const isNew = await this.insert(db, round, number, randomBytes(KEY_BYTES));
      // No status names the round before it has its first key.
      if (isNew && number > 0) await announce(db);
    });
  }

  async noteAge({ run, round, number }: StoredKey, age: number): Promise<void> {
    await this.db
      .updateTable('sealing_keys')
      .set({ age })
      .where((eb) => eb.and({ run, round, number }))
      .where('age', '<', age)
      .execute();
  }

  /**
   * Destroys the keys that come before this one: those of earlier rounds, and its own round's with lower numbers. A round
   * that takes late reports keeps its keys.
   */
  async destroyBefore({ run, round }: RoundKey, number: number): Promise<boolean> {
    return this.db.transaction().execute(async (db) => {
      const late = db
        .selectFrom('windows')
        .innerJoin('runs', 'runs.run', 'windows.run')
        .select('runs.run')
        .where('state', '=', 'open')
        .where('phase', '!=', 'open');
      const gone = await db
        .deleteFrom('sealing_keys')
        .where('run', '!=', EVERY_ROUND.run)
        .where('run', 'not in', late)
        .where((eb) => eb(eb.refTuple('run', 'round', 'number'), '<', eb.tuple(run, round, number)))
        .returning(['run', 'round'])
        .execute();
      // So that the other replicas let go of them too. They do that by themselves when a round ends.
      if (gone.some((key) => key.run === run && key.round === round)) await announce(db);
      return gone.length > 0;
    });
  }

  /** Whether the key in keys.json is another than at the last start. */
  async noteFileKey(publicKey: string): Promise<boolean> {
    const { file_key: before } = await this.db.selectFrom('site').select('file_key').executeTakeFirstOrThrow();
    if (before !== publicKey) await this.db.updateTable('site').set({ file_key: publicKey }).execute();
    return before !== null && before !== publicKey;
  }

  /** False if the key has been stored already. */
  async insert(db: Database, { run, round }: RoundKey, number: number, secret: Uint8Array): Promise<boolean> {
    const made = await db
      .insertInto('sealing_keys')
      .values({ run, round, number, secret: encrypt(secret, this.storageKey), created_at: this.engine.now(), age: 0 })
      .onConflict((conflict) => conflict.doNothing())
      .returning('number')
      .execute();
    return made.length > 0;
  }

  private opened(stored: Uint8Array): Uint8Array {
    const secret = decrypt(stored, this.storageKey);
    if (secret) return secret;
    throw new InputError(
      "The open round's sealing key cannot be decrypted with this keys.json. Use the keys.json that the database was made with.",
    );
  }
}
