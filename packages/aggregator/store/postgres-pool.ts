import { Socket } from 'node:net';
import type { PostgresPool, PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { Watchdog } from './postgres-watchdog.js';
import type { WriteWatch } from './write-watch.js';

/** For a new connection, or a free one of the pool. */
const CONNECT_MILLISECONDS = 5000;
/** Ends the transaction of a replica that has frozen or gone, even if nobody is waiting for it. */
const IDLE_TRANSACTION_MILLISECONDS = 30_000;
const IDLE_SETTING = 'idle_in_transaction_session_timeout';
const BEGINNING = /^(begin|start transaction)\b/;
/** What a write gets from a primary that a failover has demoted. A new connection may reach its successor. */
const READ_ONLY = '25006';

/** Remembers its TCP socket, which TLS would hide. */
class Client extends pg.Client {
  readonly socket: Socket;

  constructor(config?: pg.ClientConfig) {
    const socket = new Socket();
    super({ ...config, stream: () => socket });
    this.socket = socket;
    // A lost connection also fails the query that was using it, which is where it gets reported.
    this.on('error', () => {});
    // A peer that is gone never answers a goodbye, and the open socket would keep the process from ending.
    this.once('connect', () => this.connection.stream.once('finish', () => socket.destroy()));
  }
}

/** A pool that keeps nothing in a session, and never hands out a connection that it has reason to doubt. */
export class WatchedPool implements PostgresPool {
  private readonly pool: pg.Pool;
  private readonly watchdog: Watchdog;
  private readonly idle = new Set<Client>();
  /** A pooler refuses this as a start-up parameter, so each transaction sets it, unless the URL has a value. */
  private readonly idleLimit: string;

  constructor(
    connectionString: string,
    private readonly writes: WriteWatch,
  ) {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    const config = { connectionString, types, connectionTimeoutMillis: CONNECT_MILLISECONDS, keepAlive: true };
    this.pool = new pg.Pool({ ...config, Client })
      .on('error', () => {})
      .on('connect', (client) => client.once('end', () => this.idle.delete(client as pg.PoolClient & Client)));
    this.watchdog = new Watchdog(
      () => new Client(config),
      // Whatever silenced one connection has probably silenced the rest, and each would take seconds to find out.
      // The pool drops an idle client as soon as it reports an error.
      () => this.idle.forEach((client) => client.emit('error', new Error('Another connection has gone silent.'))),
    );
    const isInUrl = connectionString.includes(`${IDLE_SETTING}=`);
    this.idleLimit = isInUrl ? '' : `; set local ${IDLE_SETTING} = ${IDLE_TRANSACTION_MILLISECONDS}`;
  }

  async connect(): Promise<PostgresPoolClient> {
    const client = (await this.pool.connect()) as pg.PoolClient & Client;
    this.idle.delete(client);
    let isDoubted = false;
    // Kysely reports a failed rollback in place of its cause, so every later statement fails with the first loss.
    let loss: unknown;
    const query = async (text: string, values: unknown[]): Promise<pg.QueryResult> => {
      if (loss) throw loss;
      const whole = BEGINNING.test(text) ? text + this.idleLimit : text;
      try {
        return await this.watchdog.watch(client.socket, (tag) => client.query(tag + whole, values));
      } catch (error) {
        // Only an answer shows that the connection is in step. Without one, a rollback would wait behind the statement.
        if (!(error instanceof pg.DatabaseError) || ['FATAL', 'PANIC'].includes(error.severity ?? '')) {
          loss = this.writes.note(error);
          client.socket.destroy();
        } else if (error.code === READ_ONLY) isDoubted = true;
        throw loss ?? this.writes.note(error);
      }
    };
    const release = (isDiscarded?: boolean): void => {
      if (!client.socket.destroyed) this.idle.add(client);
      client.release(isDiscarded || isDoubted || client.socket.destroyed);
    };
    // Kysely's type also covers cursors, which the store does not use.
    return { query, release } as unknown as PostgresPoolClient;
  }

  end(): Promise<void> {
    return this.pool.end();
  }
}
