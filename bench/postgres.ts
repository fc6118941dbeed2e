import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

const DEBIAN = '/usr/lib/postgresql';

export function program(name: string, debianPackage = 'postgresql'): string {
  const folders = [
    ...process.env.PATH!.split(delimiter),
    '/usr/sbin',
    ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : []),
  ];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (!path) throw new Error(`${name} was not found. Install it: apt-get install ${debianPackage}`);
  return path;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

export interface ServerFolder {
  folder: string;
  uid?: number;
  gid?: number;
  /** Writes a file that only the server can read. */
  write(name: string, text: string): void;
}

/** A new folder, and whom to run a server in it as: PostgreSQL and PgBouncer refuse to run as root. */
export function serverFolder(): ServerFolder {
  const folder = mkdtempSync(join(tmpdir(), 'hushrec-pg-'));
  const [uid, gid] = ['-u', '-g'].map((flag) =>
    process.getuid!() === 0 ? Number(execFileSync('id', [flag, 'postgres'])) : undefined,
  );
  if (uid) chownSync(folder, uid, gid!);
  const write = (name: string, text: string): void => {
    writeFileSync(join(folder, name), text, { mode: 0o600 });
    if (uid) chownSync(join(folder, name), uid, gid!);
  };
  return { folder, uid, gid, write };
}

export interface Cluster {
  start(): Promise<void>;
  /** An immediate shutdown: the next start has to recover, as after a crash. */
  crash(): Promise<void>;
  /** Comes back as a standby and is promoted, which begins a new timeline. */
  failOver(): Promise<void>;
  /** Writes files into the data directory, such as settings and certificates, and waits until they are in force. */
  configure(files: Record<string, string>): Promise<void>;
  /** Runs one of PostgreSQL's client programs, and gives its output. */
  client(name: string, args: string[], input?: Buffer): Buffer;
  /** Gives its URL. */
  newDatabase(): Promise<string>;
  remove(): Promise<void>;
}

/** A PostgreSQL cluster of its own, on loopback. */
export async function startPostgres(): Promise<Cluster> {
  const { folder, uid, gid, write } = serverFolder();
  const options = { uid, gid, cwd: folder, stdio: 'ignore' } as const;
  execFileSync(program('initdb'), ['-D', folder, '-U', 'postgres', '-A', 'trust', '--no-sync'], options);
  const port = await freePort();
  const urlOf = (database: string): string => `postgres://postgres@127.0.0.1:${port}/${database}`;
  const query = async (text: string): Promise<unknown> => {
    const client = new pg.Client(urlOf('postgres'));
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows[0]?.value;
  };

  let server: ChildProcess;
  let databases = 0;
  const cluster: Cluster = {
    async start() {
      server = spawn(program('postgres'), ['-D', folder, '-p', String(port), '-h', '127.0.0.1', '-k', folder], options);
      for (
        let tries = 0;
        !(await query('select 1').then(
          () => true,
          () => false,
        ));
        tries++
      ) {
        if (tries === 600) throw new Error('PostgreSQL did not start.');
        await sleep(100);
      }
    },
    async crash() {
      if (server.exitCode === null && server.kill('SIGQUIT')) await once(server, 'exit');
    },
    async failOver() {
      await cluster.crash();
      write('standby.signal', '');
      await cluster.start();
      await query('select pg_promote()');
    },
    async configure(files) {
      const loadedAt = (): Promise<unknown> => query('select pg_conf_load_time()::text as value');
      const before = await loadedAt();
      for (const [name, text] of Object.entries(files)) write(name, text);
      server.kill('SIGHUP');
      while ((await loadedAt()) === before) await sleep(10);
    },
    client: (name, args, input) => execFileSync(program(name), args, { input }),
    async newDatabase() {
      const name = `test_${databases++}`;
      await query(`create database ${name}`);
      return urlOf(name);
    },
    async remove() {
      await cluster.crash();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await cluster.start();
  return cluster;
}
