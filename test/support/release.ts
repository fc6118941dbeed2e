import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, symlinkSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from './command.js';

/** Builds an earlier release out of git's history, with today's libraries, unless another test file has. */
export async function buildRelease(commit: string) {
  const folder = join(process.env.BUILT_RELEASES!, commit);
  if (!existsSync(folder)) {
    const draft = mkdtempSync(`${folder}-`);
    execFileSync('tar', ['-x', '-C', draft], {
      input: execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 }),
    });
    linkLibraries(join(ROOT, 'node_modules'), join(draft, 'node_modules'));
    execFileSync(process.execPath, ['scripts/build.js'], { cwd: draft });
    // Another file may have finished the same build first.
    await rename(draft, folder).catch((error) => existsSync(folder) || Promise.reject(error));
  }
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
