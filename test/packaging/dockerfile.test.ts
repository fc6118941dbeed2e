import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, run } from '../support/command.js';
import { eventually, scratchFolder } from '../support/deployment.js';
import { freePort } from '../support/doctor.js';

const linesOf = (file: string) =>
  readFileSync(join(ROOT, file), 'utf8')
    .split('\n')
    .filter((line) => line && !line.startsWith('#'));

const IGNORED = linesOf('.dockerignore').map((pattern) => {
  if (/[^\w./*-]/.test(pattern)) throw new Error(`This test does not know the pattern ${pattern}`);
  const parts = { '**/': '(.*/)?', '*': '[^/]*', '.': '\\.' };
  return new RegExp(`^${pattern.replace(/\*\*\/|[*.]/g, (part) => parts[part])}(/|$)`);
});
const isIgnored = (path: string) => IGNORED.some((pattern) => pattern.test(path));

/** Without what npm and the test runner have set, such as NODE_ENV and this repository's programs on the path. */
const BASE_ENVIRONMENT = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(NODE_ENV|VITEST|npm_(?!config_(registry|cache)))/.test(name)),
  ),
  PATH: process.env
    .PATH!.split(':')
    .filter((folder) => !folder.endsWith('node_modules/.bin'))
    .join(':'),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

/** A folder that stands for an image's root. */
class Stage {
  readonly root = scratchFolder();
  readonly env: Record<string, string> = { ...BASE_ENVIRONMENT };
  readonly commands: Record<string, string[]> = {};
  cwd = this.root;

  path = (path: string) => join(path.startsWith('/') ? this.root : this.cwd, path);
  rooted = (word: string) => (word.startsWith('/') ? this.path(word) : word);

  async mustRun(words: string[]) {
    const { code, stdout, stderr } = await run(words[0], words.slice(1).map(this.rooted), {
      cwd: this.cwd,
      env: this.env,
    });
    if (code !== 0) throw new Error(stdout + stderr);
  }
}

/** Follows the Dockerfile with this machine's Node.js and user. An instruction that it does not know fails. */
async function buildImage() {
  const stages = new Map<string, Stage>();
  let stage!: Stage;
  for (const line of linesOf('Dockerfile')) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') stages.set(words[2], (stage = new Stage()));
    else if (instruction === 'WORKDIR') mkdirSync((stage.cwd = stage.path(words[0])), { recursive: true });
    else if (instruction === 'COPY') copy(words, stage, stages);
    else if (instruction === 'ENV') Object.assign(stage.env, Object.fromEntries(words.map((word) => word.split('='))));
    else if (instruction === 'RUN') {
      const owned = words.join(' ').replace('-o node -g node', `-o ${process.getuid!()} -g ${process.getgid!()}`);
      await stage.mustRun(['sh', '-c', owned.replaceAll(' /', ` ${stage.root}/`)]);
    } else if (['HEALTHCHECK', 'ENTRYPOINT', 'CMD'].includes(instruction))
      stage.commands[instruction] = JSON.parse(line.slice(line.indexOf('[')));
    else if (!['USER', 'VOLUME', 'EXPOSE'].includes(instruction)) throw new Error(`This test does not know ${line}`);
  }
  // A link into an earlier stage must not work here, since it would not in a container.
  for (const earlier of stages.values()) if (earlier !== stage) rmSync(earlier.root, { recursive: true });
  return stage;
}

function copy(words: string[], stage: Stage, stages: Map<string, Stage>) {
  const [source, target] = words.slice(-2);
  const from = words.length > 2 ? stages.get(words[0].replace('--from=', ''))! : undefined;
  const name = target.endsWith('/') ? source.split('/').at(-1)! : '';
  cpSync(from ? from.path(source) : join(ROOT, source), join(stage.path(target), name), {
    recursive: true,
    verbatimSymlinks: true,
    filter: (path) => from !== undefined || !isIgnored(relative(ROOT, path)),
  });
}

test('secrets stay out of the build', () => {
  const secrets = ['.env', 'my-server/keys.json', 'my-server/invitation.json', 'my-server/hushrec.db-wal'];
  expect([...secrets, 'package.json'].filter(isIgnored)).toEqual(secrets);
});

test("the Dockerfile's steps give an image that inits, serves, turns healthy and stops", async () => {
  const image = await buildImage();
  const { ENTRYPOINT, CMD, HEALTHCHECK } = image.commands;
  // In place of a container's own network.
  Object.assign(image.env, { HUSHREC_HOST: '127.0.0.1', HUSHREC_PORT: String(await freePort()) });
  const options = { cwd: image.cwd, env: image.env };
  const isHealthy = async () => (await run(HEALTHCHECK[0], HEALTHCHECK.slice(1), options)).code === 0;

  writeFileSync(image.path('/items.csv'), 'id,title\nsku-1,Kettle\nsku-2,Lamp\n');
  const init = 'init /data --items /items.csv --feedback clicks --trust central --epsilon 4';
  await image.mustRun([...ENTRYPOINT, ...init.split(' ')]);
  expect(await isHealthy()).toBe(false);

  const [program, ...words] = [...ENTRYPOINT, ...CMD].map(image.rooted);
  const server = spawn(program, words, { ...options, stdio: ['ignore', 'ignore', 'inherit'] });
  const exited = once(server, 'exit');
  onTestFinished(() => void server.kill('SIGKILL'));
  await eventually(isHealthy);
  const url = `http://127.0.0.1:${image.env.HUSHREC_PORT}`;
  expect((await fetch(`${url}/admin`)).status).toBe(200);
  await image.mustRun([...ENTRYPOINT, 'doctor', '/data', '--url', url]);
  server.kill('SIGTERM');
  expect((await exited)[0]).toBe(0);
});
