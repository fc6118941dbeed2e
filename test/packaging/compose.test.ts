import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BIN, ROOT, run } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';
import { documented } from '../support/doctor.js';

/** Finds the password as Compose does, in the shell and then in .env, and runs what a container would with ./data as its volume. */
const DOCKER = String.raw`docker() (
  [ -n "$POSTGRES_PASSWORD" ] || . ./.env
  echo "$POSTGRES_PASSWORD" >> passwords
  set -- $(echo "$*" | sed 's| /| ./|g')
  case "$*" in
    'compose run --rm --entrypoint test hushrec '*) shift 6; test "$@" ;;
    'compose run --rm -v ./items.csv:/items.csv hushrec '*) shift 6; "$NODE" "$BIN" "$@" ;;
    'compose up -d') test -e data/keys.json ;;
    *) exit 2 ;;
  esac
)`;

/** Follows the docs once in a new shell for each environment, and gives the passwords that Compose would have had. */
async function passwordsAfter(cwd: string, ...environments: object[]) {
  writeFileSync(join(cwd, 'items.csv'), 'id,title\nsku-1,Kettle\nsku-2,Lamp\n');
  for (const variables of environments) {
    const env = { PATH: process.env.PATH, NODE: process.execPath, BIN, ...variables };
    const commands = documented('reference/deployment.md', 'Docker Compose');
    const { code, stderr } = await run('sh', ['-ec', `${DOCKER}\n${commands}`], { cwd, env });
    expect([code, stderr]).toEqual([0, '']);
  }
  return [...new Set(readFileSync(join(cwd, 'passwords'), 'utf8').trimEnd().split('\n'))];
}

test('the steps can be repeated from a new shell, with one password that only its owner reads', async () => {
  const cwd = scratchFolder();
  expect(await passwordsAfter(cwd, {}, {})).toEqual([expect.stringMatching(/^[0-9a-f]{32}$/)]);
  expect(statSync(join(cwd, '.env')).mode & 0o777).toBe(0o600);
});

test("a password from the shell is kept for later shells, beside .env's other lines", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, '.env'), 'OTHER=1');
  expect(await passwordsAfter(cwd, { POSTGRES_PASSWORD: 'chosen$earlier' }, {})).toEqual(['chosen$earlier']);
  expect(readFileSync(join(cwd, '.env'), 'utf8')).toMatch(/^OTHER=1\n/);
});

test('git leaves .env out', async () => {
  expect((await run('git', ['check-ignore', '.env'], { cwd: ROOT })).code).toBe(0);
});
