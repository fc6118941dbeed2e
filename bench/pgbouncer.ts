import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { freePort, program, serverFolder } from './postgres.js';

export interface Pooler {
  /** The URL that reaches the same database through the pooler. */
  through(url: string): string;
  remove(): Promise<void>;
}

/** PgBouncer on loopback, in front of the cluster that holds `database`. Only its addresses, login and mode are set. */
export async function startPgBouncer(database: string, mode: 'session' | 'transaction'): Promise<Pooler> {
  const path = program('pgbouncer', 'pgbouncer');
  const { folder, uid, gid, write } = serverFolder();
  const port = await freePort();
  write('users.txt', '"postgres" ""\n');
  write(
    'pgbouncer.ini',
    `[databases]
* = host=127.0.0.1 port=${new URL(database).port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = trust
auth_file = users.txt
pool_mode = ${mode}
`,
  );
  const child = spawn(path, ['pgbouncer.ini'], { uid, gid, cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  await new Promise<void>((resolve, reject) => {
    let log = '';
    child.stderr.on('data', (chunk) => (log += chunk).includes('process up') && resolve());
    exited.then(() => reject(new Error(`PgBouncer did not start.\n${log}`)), reject);
  });
  return {
    through: (url) => Object.assign(new URL(url), { port }).href,
    async remove() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
