import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { eventually, scratchFolder } from './deployment.js';
import { documented, freePort } from './doctor.js';

export type Edit = [before: string, after: string];

function edited(text: string, edits: Edit[]) {
  return edits.reduce((result, [before, after]) => {
    if (!result.includes(before)) throw new Error(`The documented config no longer has: ${before}`);
    return result.replaceAll(before, () => after);
  }, text);
}

/** Real nginx with the config of docs/operating.md. Apart from `edits`, only its ports and paths are changed. */
export async function startNginx(upstream: string, edits: Edit[] = [], certificateDays = 30) {
  const folders = [...process.env.PATH!.split(delimiter), '/usr/sbin'];
  const program = folders.map((folder) => join(folder, 'nginx')).find(existsSync);
  if (!program) throw new Error('nginx was not found. Install it: apt-get install nginx');
  const cwd = scratchFolder();
  // Started by root, its workers are another user.
  chmodSync(cwd, 0o755);
  const certify = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days ${certificateDays} -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout privkey.pem -out fullchain.pem`;
  execFileSync('openssl', certify.split(' '), { cwd, stdio: 'ignore' });
  const port = await freePort();
  const site = edited(documented('operating.md', 'Behind nginx'), [
    ...edits,
    ['listen 443', `listen 127.0.0.1:${port}`],
    ['127.0.0.1:8080', new URL(upstream).host],
    ['/etc/ssl/hushrec', cwd],
    ['/var/cache/hushrec', join(cwd, 'cache')],
  ]);
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const main = `daemon off; pid nginx.pid; events {} http { access_log off; ${paths.join(' ')}\n${site}}`;
  writeFileSync(join(cwd, 'nginx.conf'), main);
  const child = spawn(program, ['-p', cwd, '-c', 'nginx.conf', '-e', 'stderr']);
  const exited = once(child, 'exit');
  onTestFinished(async () => void (child.kill(), await exited));
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  // It writes this file once it is listening.
  await eventually(() => existsSync(join(cwd, 'nginx.pid')) || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(log);
  return { url: `https://127.0.0.1:${port}`, authority: join(cwd, 'fullchain.pem') };
}
