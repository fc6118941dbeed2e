import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll } from 'vitest';
import { ROOT } from './command.js';

/** Builds an earlier release out of git's history, with today's libraries. */
export async function buildRelease(commit: string) {
  const folder = mkdtempSync(join(tmpdir(), 'hushrec-release-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  execFileSync('tar', ['-x', '-C', folder], {
    input: execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 }),
  });
  linkLibraries(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: folder });
  const bundle = join(folder, 'packages/client-sdk/dist/index.js');
  const sdk = await import(pathToFileURL(bundle).href);
  return { bin: join(folder, 'bin/hushrec.js'), bundle, sdk };
}

/** The workspaces' links are relative, so copies of them lead to the release's own sources and not to today's. */
function linkLibraries(from: string, to: string) {
  mkdirSync(to);
  for (const name of readdirSync(from)) {
    if (name === '@hushrec') cpSync(join(from, name), join(to, name), { recursive: true, verbatimSymlinks: true });
    else symlinkSync(join(from, name), join(to, name));
  }
}
