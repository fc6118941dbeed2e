import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { openEngine } from '@hushrec/aggregator';
import { startPostgres } from '@hushrec/bench';
import { rowsOf } from '../support/postgres.js';

const postgres = await startPostgres();
const folder = mkdtempSync(join(tmpdir(), 'hushrec-tls-'));
afterAll(() => postgres.remove().finally(() => rmSync(folder, { recursive: true })));

const PASSWORD = 'sesame/#opens';
const administration = await postgres.newDatabase();
await rowsOf(administration, `create role app login password '${PASSWORD}'`);
await rowsOf(administration, 'create database shop owner app');
const urlWith = (query = '', { password = encodeURIComponent(PASSWORD), host = '127.0.0.1', name = 'shop' } = {}) =>
  `postgres://app:${password}@${host}:${new URL(administration).port}/${name}?${query}`;

const openssl = (line: string) => execFileSync('openssl', line.split(' '), { cwd: folder, stdio: 'pipe' });
const pem = (name: string) => join(folder, `${name}.pem`);
for (const key of ['ca', 'server']) openssl(`ecparam -genkey -name prime256v1 -out ${key}.key`);
openssl('req -x509 -key ca.key -subj /CN=authority -out ca.pem');
openssl('req -x509 -key server.key -subj /CN=db -addext subjectAltName=IP:127.0.0.1 -out self-signed.pem');
for (const [name, names, days] of [
  ['issued', 'IP:127.0.0.1', 1],
  ['expired', 'IP:127.0.0.1', -1],
  ['named', 'DNS:localhost', 1],
]) {
  openssl(`req -new -key server.key -subj /CN=db -addext subjectAltName=${names} -out request.csr`);
  openssl(`x509 -req -in request.csr -CA ca.pem -CAkey ca.key -copy_extensions copy -days ${days} -out ${name}.pem`);
}
const VERIFIED = `sslmode=verify-full&sslrootcert=${pem('ca')}`;

/** With no certificate, TLS is off. `rule` is the kind of line that pg_hba.conf has for the app's role. */
const serveWith = (certificate?: string, rule = 'host') =>
  postgres.configure({
    'postgresql.auto.conf': `ssl = ${certificate ? 'on' : 'off'}\n`,
    'server.crt': readFileSync(pem(certificate ?? 'issued'), 'utf8'),
    'server.key': readFileSync(join(folder, 'server.key'), 'utf8'),
    'pg_hba.conf': `host all postgres 127.0.0.1/32 trust\n${rule} all app 127.0.0.1/32 scram-sha-256\n`,
  });

async function expectFailure(url: string, ...parts: string[]) {
  const message = await openEngine(url).then(
    ({ db }) => db.destroy().then(() => 'It opened.'),
    (error) => error.message,
  );
  for (const part of parts) expect(message).toContain(part);
  expect(message).not.toMatch(/sesame|opens/);
  return message;
}

async function expectToOpen(url: string) {
  const { db } = await openEngine(url);
  const rows = await db.selectFrom('site').select('id').execute();
  await db.destroy();
  expect(rows).toEqual([{ id: 1 }]);
}

test.each(['prefer', 'require', 'verify-ca'])('sslmode=%s is said to be stricter than in psql', async (mode) => {
  await serveWith('self-signed');
  const remedies = ['sslmode=verify-full&sslrootcert=', 'sslmode=no-verify'];
  await expectFailure(urlWith(`sslmode=${mode}`), 'self-signed', `Unlike psql`, `sslmode=${mode}`, ...remedies);
  await expectToOpen(urlWith(`sslmode=verify-full&sslrootcert=${pem('self-signed')}`));
  await expectToOpen(urlWith('sslmode=no-verify'));
});

test('an unknown authority', async () => {
  await serveWith('issued');
  expect(await expectFailure(urlWith('sslmode=verify-full'), 'authority', 'sslrootcert=')).not.toContain('psql');
  await expectFailure(urlWith(`sslrootcert=${pem('self-signed')}`), 'not in the sslrootcert file');
  await expectFailure(urlWith('uselibpqcompat=true&sslmode=verify-ca'), 'needs', 'sslrootcert=');
  await expectFailure(urlWith('uselibpqcompat=true&sslmode=verify-full'), 'no-verify and remove uselibpqcompat');
  await expectToOpen(urlWith(VERIFIED));
  await expectToOpen(urlWith(`uselibpqcompat=true&${VERIFIED}`));
  await expectToOpen(urlWith('sslmode=no-verify'));
});

test('a certificate for another host', async () => {
  await serveWith('named');
  const withoutName = 'uselibpqcompat=true&sslmode=verify-ca';
  await expectFailure(urlWith(VERIFIED), 'is for DNS:localhost', withoutName);
  await expectFailure(urlWith(`sslmode=verify-ca&sslrootcert=${pem('ca')}`), 'Unlike psql', withoutName);
  await expectToOpen(urlWith(VERIFIED, { host: 'localhost' }));
  await expectToOpen(urlWith(`${withoutName}&sslrootcert=${pem('ca')}`));
});

test('an expired certificate', async () => {
  await serveWith('expired');
  await expectFailure(urlWith(VERIFIED), 'expired', 'Renew');
  await serveWith('issued');
  await expectToOpen(urlWith(VERIFIED));
});

test('a server without TLS', async () => {
  await serveWith();
  await expectFailure(urlWith('sslmode=prefer'), 'does not offer TLS', 'Unlike psql', 'sslmode=disable');
  await expectFailure(urlWith(VERIFIED), 'does not offer TLS', 'ssl = on');
  await expectToOpen(urlWith(`sslmode=disable&sslrootcert=${pem('ca')}`));
  await serveWith('issued');
  await expectToOpen(urlWith(VERIFIED));
});

test('a server that demands TLS, or has no rule for the role', async () => {
  await serveWith('issued', 'hostssl');
  for (const query of ['', 'sslmode=disable'])
    await expectFailure(urlWith(query), 'without TLS', 'sslmode=verify-full&sslrootcert=');
  await expectToOpen(urlWith(VERIFIED));
  await serveWith('issued', 'hostnossl');
  await expectFailure(urlWith(VERIFIED), 'Add a hostssl line');
  await serveWith('issued', 'hostssl');
  await expectToOpen(urlWith(VERIFIED));
});

test('a missing sslrootcert file', async () => {
  await serveWith('issued');
  await expectFailure(urlWith(`sslrootcert=${pem('absent')}`), 'sslrootcert', pem('absent'), 'absolute path');
  await expectToOpen(urlWith(VERIFIED));
});

test('a password that is wrong, missing or not encoded', async () => {
  await serveWith();
  for (const password of ['sesame', '']) await expectFailure(urlWith('', { password }), 'password', 'percent-encode');
  await expectFailure(urlWith('', { password: PASSWORD }), 'percent-encode');
  // This one parses, with the rest of the password as the name of a database.
  await expectFailure(urlWith().replace('?', '').replace('/shop', '/opens@db/shop'), 'percent-encode');
  await expectToOpen(urlWith());
});

test('a missing database, and one in which the role may create nothing', async () => {
  await serveWith();
  const url = urlWith('', { name: 'later' });
  await expectFailure(url, 'does not exist', 'CREATE DATABASE');
  await rowsOf(administration, 'create database later');
  await expectFailure(url, 'permission denied', 'ALTER DATABASE');
  await rowsOf(administration, 'alter database later owner to app');
  await expectToOpen(url);
});
